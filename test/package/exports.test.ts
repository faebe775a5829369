// Programs are written against these names. A release may add to them, and never take one away.
import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { globSync } from "tinyglobby";
import ts from "typescript";
import { expect, it } from "vitest";
import { runIn } from "./programs.js";

const ENTRIES = ["dist/index.d.ts", "dist/client/index.d.ts"];
const program = ts.createProgram([...ENTRIES, "dist/client/connection.d.ts"], { lib: ["lib.es2023.d.ts"], types: [] });
const checker = program.getTypeChecker();

const exportsOf = (file: string) =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
const namesOf = (symbols: ts.Symbol[]) =>
  symbols
    .map(({ name }) => name)
    .sort()
    .join(" ");

/** The public ones, without those that it inherits. */
function membersOf(exported: ts.Symbol) {
  const { members } = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const isPublic = ({ valueDeclaration: declared }: ts.Symbol) =>
    declared && !(ts.getCombinedModifierFlags(declared) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  return namesOf([...(members?.values() ?? [])].filter(isPublic));
}

it.each([
  ["labelvault", "BadAnswerError NoServerError RefusedError UnfinishedError connect startServer"],
  ["labelvault/client", "BadAnswerError NoServerError RefusedError UnfinishedError connect"],
])("exports from %s", async (entry, names) => {
  const code = `console.log(Object.keys(await import("${entry}")).join(" "))`;
  expect(await runIn(".", "node", "--input-type=module", "-e", code)).toBe(`${names}\n`);
});

it("has the same classes in both entries, under their own names", async () => {
  const code = `const [main, client] = [await import("labelvault"), await import("labelvault/client")];
    console.log(Object.keys(client).every((name) => main[name] === client[name] && main[name].name === name));`;
  expect(await runIn(".", "node", "--input-type=module", "-e", code)).toBe("true\n");
});

it("declares these types, with these members", () => {
  const [all, client] = ENTRIES.map(exportsOf);
  const server = all.filter(({ name }) => !client.some((other) => other.name === name));
  expect(namesOf(server)).toBe("RunningServer ServerSettings startServer");
  // It has no name among the exports, and programs reach it as `client.connection`.
  const connection = exportsOf("dist/client/connection.d.ts").filter(({ name }) => name === "Connection");
  expect(Object.fromEntries([...all, ...connection].map((symbol) => [symbol.name, membersOf(symbol)]))).toEqual({
    BadAnswerError: "",
    Client: "as connection createRepo help info repos shutdown types version",
    Connection: "bytes json send stream text",
    Identity: "adminToken app token user",
    InstanceClient: "addTags follow help info name reload requireType verify version",
    KeyvalueClient: "get put putMany",
    LabelmapClient:
      "blocks bodies bodiesOf cleave coarseShape indices mappings merge postBlocks postMappings renumber repair repairMaxLabel requireLabels setNextLabel shape size sizes undo",
    NoServerError: "",
    RefusedError: "status",
    RepoClient:
      "branchVersions copyInstance createInstance delete deleteInstance events hideBranch info makeMaster merge renameInstance replayKafka storageDetails",
    RunningServer: "close url",
    ServerSettings: "",
    UnfinishedError: "",
    VersionClient:
      "appendLog commit connection createChild instance isCommitted keyvalue labelmap named pinned repo tag uuid volume",
    VolumeClient: "readVoxels setExtents writeVoxels",
    connect: "",
    startServer: "",
  });
});

it("packs every declaration that those import", () => {
  const { files } = JSON.parse(readFileSync("package.json", "utf8")) as { files: string[] };
  const packed = globSync(files);
  const needed = program.getSourceFiles().filter((file) => !program.isSourceFileDefaultLibrary(file));
  expect(needed.map(({ fileName }) => relative(".", fileName)).filter((file) => !packed.includes(file))).toEqual([]);
});
