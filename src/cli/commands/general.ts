import { InvalidInputError, quote } from "../../errors.js";
import { PRODUCT_VERSION } from "../../product.js";
import type { Group, Invocation, Result } from "../command.js";
import { table } from "../terminal.js";
import { accessCommands } from "./access.js";
import { annotationsCommand } from "./annotations.js";
import { backupCommands } from "./backup.js";
import { demoCommand } from "./demo.js";
import { exportCommand } from "./export.js";
import { logCommand } from "./history.js";
import { importCommand } from "./import.js";
import { linkCommand } from "./link.js";
import { propertiesCommand } from "./properties.js";
import { routesResult } from "./shared.js";
import { verifyCommands } from "./verify.js";

async function about(): Promise<Result> {
  const { DATA_TYPES } = await import("../../datatypes/registry.js");
  const { FORMAT_VERSION } = await import("../../versions/store-format.js");
  const versions = {
    "Labelvault Version": PRODUCT_VERSION,
    "Datastore Version": String(FORMAT_VERSION),
    "Node.js Version": process.versions.node,
  };
  const types = DATA_TYPES.map(({ name, version }) => [name, version] as const);
  return {
    text: table([["Name", "Version"], ...Object.entries(versions), ["", ""], ...types]),
    json: { ...versions, Types: Object.fromEntries(types) },
  };
}

async function types({ operands: [name, word = "help"], operands, connect }: Invocation): Promise<Result> {
  if (word !== "help") throw new InvalidInputError(`only "help" can follow the name of a type, not ${quote(word)}`);
  const { client } = await connect();
  if (operands.length > 0) return routesResult(await client.help(name));
  const urls = await client.types();
  return { text: table(Object.entries(urls)), json: urls };
}

export const generalCommands: Group = {
  name: "",
  subjects: {},
  absent: ["repair"],
  commands: [
    {
      name: "serve",
      summary: "Starts the server.",
      details: "It runs until it is shut down or interrupted.",
      operands: { "[CONFIG]": "A TOML file, ours or DVID's. By default ./config.toml, if there is one." },
      flags: ["readonly", "fullwrite"],
      example: "dvid serve config.toml",
      async run({ operands, flags: { readonly, fullwrite, verbose, json } }) {
        await (await import("../serve.js")).serve(operands.at(0), { readonly, fullwrite, verbose, json });
        return undefined;
      },
    },
    {
      name: "shutdown",
      summary: "Stops the server, once it has answered the requests under way.",
      example: "dvid shutdown --server localhost:8000",
      async run({ connect }) {
        const { client, address } = await connect();
        await client.shutdown();
        return { text: `DVID server at ${address.host} is being shutdown...`, json: { server: address.origin } };
      },
    },
    demoCommand,
    importCommand,
    propertiesCommand,
    annotationsCommand,
    exportCommand,
    linkCommand,
    logCommand,
    ...accessCommands,
    ...backupCommands,
    ...verifyCommands,
    {
      name: "about",
      summary: "Shows the versions of this program and of its data types.",
      example: "dvid about",
      run: about,
    },
    {
      name: "types",
      summary: "Lists the server's data types, or the routes of one.",
      operands: { "[TYPE]": "The type whose routes to list.", "[help]": "Changes nothing." },
      example: "dvid types labelmap help",
      run: types,
    },
    {
      name: "help",
      summary: "Shows help on all commands, or on one.",
      operands: { "[COMMAND...]": 'A command or a group of them. "server" gives the routes of the server.' },
      example: "dvid help repo branch",
      run: async ({ operands, connect }) =>
        operands.join() === "server"
          ? routesResult(await (await connect()).client.help())
          : (await import("../help.js")).helpOn(operands),
    },
  ],
};
