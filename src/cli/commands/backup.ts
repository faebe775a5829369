import { InvalidInputError } from "../../errors.js";
import type { Summary } from "../../transfer/backup/summary.js";
import type { Command, Invocation, Result } from "../command.js";
import { counted, exitingOnSignals } from "./shared.js";

/** `headline` is followed by the moment of each repo. Packs that the server had damaged make the command fail. */
function resultOf({ number, taken, dataset, logs }: Summary, bytes: number, headline: string): Result {
  const repos = logs.filter(({ root }) => root !== "").map(({ root, mutationId }) => ({ root, mutationId }));
  const damagedPacks = logs.flatMap(({ id, damaged }) => damaged.map(({ pack }) => `${dataset}/${id}/${pack}`));
  const lines = [
    headline,
    ...repos.map(({ root, mutationId }) => `  ${root}@${mutationId}`),
    ...damagedPacks.map((name) => `  pack ${name} was damaged or missing on the server`),
  ];
  return {
    text: lines.join("\n"),
    json: { number, taken, bytes, repos, damagedPacks },
    failure:
      damagedPacks.length > 0
        ? `the backup is whole but for ${counted(damagedPacks.length, "pack")} that the server had damaged or lost`
        : undefined,
  };
}

const inBytes = (bytes: number): string => `${bytes.toLocaleString("en-US")} bytes`;

async function backup({ operands: [destination], connect, terminal }: Invocation): Promise<Result> {
  const [{ openFolder }, { backUp }] = await Promise.all([
    import("../../files/folders/open.js"),
    import("../../transfer/backup/backup.js"),
  ]);
  const [folder, { client }] = [await openFolder(destination), await connect()];
  const summary = await exitingOnSignals(() => backUp(client.connection, folder, terminal));
  const bytes = summary.logs.reduce((sum, log) => sum + log.bytes, 0);
  return resultOf(summary, bytes, `Backup ${summary.number} is in ${folder.address}, and added ${inBytes(bytes)}.`);
}

async function restore({ operands, flags, env, terminal }: Invocation): Promise<Result> {
  const [source, configFile] = [operands[0], flags.dryRun ? undefined : operands.at(1)];
  if (!flags.dryRun && configFile === undefined)
    throw new InvalidInputError("restore needs a configuration file that names the stores, or --dry-run");
  const [{ openFolder }, { Archive }, { checkBackup, chooseBackup }] = await Promise.all([
    import("../../files/folders/open.js"),
    import("../../transfer/backup/archive.js"),
    import("../../transfer/backup/replay.js"),
  ]);
  const archive = new Archive(await openFolder(source));
  const chosen = await chooseBackup(archive, flags.until);
  const { summary, bytes } = chosen;
  const named = `Backup ${summary.number}, taken at ${summary.taken},`;
  if (configFile === undefined) {
    await checkBackup(archive, chosen, terminal);
    return resultOf(summary, bytes, `${named} can be restored. Nothing was written.`);
  }
  const [{ readConfig }, { openStores }, { restore: restoreInto }] = await Promise.all([
    import("../../server/config/config.js"),
    import("../../server/stores.js"),
    import("../../transfer/backup/restore.js"),
  ]);
  const stores = await openStores(await readConfig(configFile, env), env);
  try {
    await restoreInto(archive, chosen, stores, terminal);
  } finally {
    await Promise.all([stores.main.close(), stores.packs.close()]);
  }
  return resultOf(summary, bytes, `${named} is restored to ${stores.main.description}.`);
}

export const backupCommands: readonly Command[] = [
  {
    name: "backup",
    summary: "Backs up a running server, and adds only what is new since the last backup.",
    details:
      "Edits go on meanwhile, and each repo is taken at one moment of its log. The files are written from this machine. " +
      "If it is interrupted, earlier backups are whole, and the same command goes on with it.",
    operands: { "<DEST>": "A folder or an s3:// URL, which is empty or holds backups of this server." },
    example: "dvid backup /backups/brain",
    run: backup,
  },
  {
    name: "restore",
    summary: "Restores a backup into empty stores, and checks it as it reads.",
    details:
      "It opens the stores itself, which may be of any engine, and no server takes them until it has ended. " +
      "With --dry-run it only checks the backup.",
    operands: {
      "<SOURCE>": "A folder or an s3:// URL that dvid backup has written to.",
      "[CONFIG]": "A configuration file whose stores are empty, or hold an unfinished restore. A dry run needs none.",
    },
    flags: ["until", "dryRun"],
    example: "dvid restore /backups/brain config.toml --until 2026-03-01",
    run: restore,
  },
];
