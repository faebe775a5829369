// npm runs this before it packs the checkout or installs it from git, and after `npm install` in it.
import { existsSync, realpathSync } from "node:fs";
import process from "node:process";
import { installDependencies, npm } from "./npm.mjs";

const { _PACOTE_NO_PREPARE_, INIT_CWD, npm_config_global, npm_config_install_links } = process.env;

// To install from git, npm runs `npm install` in a temporary clone, which calls this, and then calls it again to pack.
if (_PACOTE_NO_PREPARE_ && realpathSync(INIT_CWD ?? ".") === realpathSync(".")) {
  // That inner install inherits --global, and so would leave only a link to the clone, which is then deleted.
  if (npm_config_global === "true" && npm_config_install_links !== "true") {
    process.stderr.write("npm cannot install this from git with --global alone: add --install-links\n");
    process.exit(1);
  }
} else {
  if (!existsSync("node_modules/typescript")) installDependencies();
  npm("run --silent build");
}
