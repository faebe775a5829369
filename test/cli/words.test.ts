// Help, slips of the hand, and the choice of server.
import { once } from "node:events";
import { createServer } from "node:net";
import { describe, expect, it } from "vitest";
import { parseCommandLine } from "../../src/cli/flags.js";
import { drawGraph } from "../../src/cli/graph.js";
import { findCommand, GROUPS } from "../../src/cli/lookup.js";
import { sortWords } from "../../src/cli/operands.js";
import { addressesFor } from "../../src/cli/server-address.js";
import { PRODUCT_VERSION } from "../../src/product.js";
import { atEnd } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { commandFor } from "./harness.js";

const server = await TestServer.start();
const { ok, failure, attempt } = commandFor(server);

describe("help", () => {
  it.each(GROUPS.flatMap((group) => group.commands.map((command) => [group.name, command.name, command] as const)))(
    "on %s %s has an example that is that command",
    async (group, name, command) => {
      const topic = [group, name].filter(Boolean);
      const help = await ok([...topic, "--help"]);
      expect(help).toContain(`Example:\n  ${command.example}`);
      expect(await ok(["help", ...topic])).toBe(help);
      expect(JSON.parse(await ok([...topic, "-h", "--json"]))).toMatchObject({ example: command.example });

      const line = parseCommandLine(
        command.example
          .split(" <")[0]
          .match(/"[^"]*"|\S+/g)!
          .slice(1),
      );
      const found = findCommand(line.words);
      expect([found.command, line.unknownFlags]).toEqual([command, []]);
      expect(sortWords(found.group, command, found.rest, []).ignored).toEqual([]);
    },
  );

  it("covers groups, the server and the program", async () => {
    expect(await ok([])).toMatch(/repos <COMMAND>[^]*set-nextlabel/);
    expect(await ok("repo 3f8c -help")).toMatch(/^Usage: dvid \[FLAGS\] repo <UUID>[^]*hide-branch/);
    expect(await ok("help server")).toContain("POST /api/repos");
    expect(await ok("types")).toMatch(/^keyvalue +github/m);
    expect(await ok("types labelmap help")).toContain("/cleave/");
    expect([await ok("--version"), await ok("-version -json")]).toEqual([
      PRODUCT_VERSION,
      `{"version":"${PRODUCT_VERSION}"}`,
    ]);
    expect(await ok("about")).toMatch(/^labelmap +0\.1$/m);
  });
});

it.each([
  ["rpeo 3f8c log", /did you mean "repo"/],
  ["repos lsit", /did you mean "list"/],
  ["node 3f8c seg cleve 1 2", /did you mean "cleave"/],
  ["node 3f8c seg dump mapping out", /did you mean "mappings"/],
  ["repos list -jsno", /did you mean "--json"/],
  ["repos new a b pascode=x", /did you mean "passcode"/],
  ["repos list --yes", /does not take "--yes"/],
  ["repo log 3f8c", /dvid repo <UUID> log/],
  ["commit", /dvid repo <UUID> commit/],
  ["repo 3f8c", /needs a command/],
  ["repo 3f8c rename a", /<NEW> is missing/],
  ["repo 3f8c log all", /"all" is one word too many/],
  ["node 3f8c seg load 1,2 x", /offset must be 3 numbers/],
  ["node 3f8c seg merge 1 2.5", /whole number/],
  ["node 3f8c seg renumber 1 2 3", /pairs/],
  ["repos list --server", /argument missing/],
  ["repo .. log", /a name cannot be "\.\."/],
  ["-readonly -fullwrite serve absent.toml", /either -readonly or -fullwrite/],
  ["repair badger db", /DVID that labelvault does not have/],
  ["repo 3f8c push host", /DVID that labelvault does not have/],
  ["node 3f8c seg analyze-shards", /DVID that labelvault does not have/],
  ["node 3f8c gray put local xy 0,0,0 a.png", /DVID that labelvault does not have/],
])("refuses %s in one line", async (line, reason) => {
  expect(await failure(line)).toMatch(new RegExp(`^dvid: .*${reason.source}.*\n$`));
});

it("reads Go's flags, negative offsets, and words after --", () => {
  expect(parseCommandLine("-verbose=false -readonly=true -rpc h:1 load -5,0,0 a -json -- -x b=c".split(" "))).toEqual({
    flags: { readonly: true, rpc: "h:1", json: true },
    words: ["load", "-5,0,0", "a"],
    literals: ["-x", "b=c"],
    unknownFlags: [],
  });
});

describe("the server", () => {
  const env = { DVID_SERVER: "lab:9000" };
  it.each([
    [{}, {}, ["http://localhost:8000/"]],
    [{}, env, ["http://lab:9000/"]],
    [{ server: "emdata" }, env, ["http://emdata:8000/"]],
    [{ server: ":8100" }, env, ["http://localhost:8100/"]],
    [{ server: "[::1]:8100" }, env, ["http://[::1]:8100/"]],
    [{ server: "https://lab/dvid/api/" }, env, ["https://lab/dvid"]],
    [{ rpc: "emdata:8001" }, env, ["http://emdata:8001/", "http://emdata:8000/"]],
  ])("for %j and %j is %j", (flags, variables, urls) =>
    expect(addressesFor(flags, variables).map(String)).toEqual(urls),
  );

  it.each([
    { server: "8000" },
    { server: "" },
    { server: "ftp://lab" },
    { server: "a:b" },
    { server: "a", rpc: "b:1" },
  ])("is not %j", (flags) => expect(() => addressesFor(flags, {})).toThrow(/--server/));

  it("is found below an RPC port", async () => {
    const rpc = createServer((socket) => socket.on("error", () => undefined).end("not HTTP"));
    atEnd(() => rpc.close());
    const above = () => Number(new URL(server.url).port) + 1;
    while (!(await once(rpc.listen(above(), "127.0.0.1"), "listening").catch(() => false))) await server.restart();
    expect(await attempt(`-rpc=127.0.0.1:${above()} repos list --json`)).toMatchObject({ code: 0, stdout: "[]\n" });
  });

  it("gets advice when it is absent", async () => {
    const stopped = await TestServer.start();
    const { url } = stopped;
    await stopped.stop();
    expect(await failure(`--server ${url} repos list`)).toMatch(/^dvid: no server answers at .*"dvid serve".*\n$/);
  });
});

it("draws a DAG as git does", () => {
  const parents = { 8: [5, 6, 7], 7: [2], 6: [1], 5: [3, 4], 4: [2], 3: [2], 2: [1], 1: [] };
  const nodes = Object.entries(parents).map(([id, of]) => ({ id: Number(id), parents: of, text: id }));
  expect(drawGraph(nodes.reverse())).toEqual([
    "*     8",
    "|\\",
    "| |\\",
    "| | * 7",
    "| * | 6",
    "* | |   5",
    "|\\ \\ \\",
    "| * | | 4",
    "| | |/",
    "| |/|",
    "* | | 3",
    "|/ /",
    "* | 2",
    "|/",
    "* 1",
  ]);
});
