#!/usr/bin/env node
import { Command } from "commander";
import { KnownError } from "../errors.js";
import { PRODUCT_VERSION } from "../product.js";

const program = new Command("dvid")
  .description("labelvault: a versioned label-volume server that speaks DVID's API")
  .version(PRODUCT_VERSION);

program
  .command("serve")
  .description("start the server")
  .argument("[config]", "a TOML file (default: ./config.toml if there is one)")
  .action(async (config: string | undefined) => (await import("./serve.js")).serve(config));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof KnownError)) throw error;
  console.error(`dvid: ${error.message}`);
  process.exitCode = 1;
}
