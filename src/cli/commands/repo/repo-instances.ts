// The commands under `repo UUID` that deal with data instances.
import { InvalidInputError, quote } from "../../../errors.js";
import { quoted, type Command, type Invocation, type Result } from "../../command.js";
import { suggestion } from "../../suggest.js";
import { table } from "../../terminal.js";
import { confirmDeletion, counted, PASSCODE, versionOf } from "../shared.js";

async function deleteInstance(invocation: Invocation): Promise<Result> {
  const { uuid, repo } = await versionOf(invocation);
  const [name] = invocation.operands;
  const { DataInstances, Alias, Root } = await repo.info();
  const all = Object.values(DataInstances).map(({ Base }) => Base);
  const found = all.find(({ DataUUID }) => DataUUID === name) ?? all.find(({ Name }) => Name === name);
  if (!found) {
    const advice = suggestion(name, Object.keys(DataInstances), "nothing was deleted");
    throw new InvalidInputError(`repo ${Root} has no instance ${quote(name)}; ${advice}`);
  }
  await confirmDeletion(
    invocation,
    `${found.TypeName} ${quoted(found.Name)} from every version of repo ${quoted(Alias)} (${Root})`,
  );
  // By its data UUID, since the name may have passed to another while the question waited.
  await repo.deleteInstance(found.DataUUID, invocation.operands.at(1));
  const text = `Started deletion of data instance ${quoted(name)} from repo with root ${uuid}`;
  return { text, json: { deleted: found.Name, DataUUID: found.DataUUID } };
}

async function storageDetails(invocation: Invocation): Promise<Result> {
  const details = await (await versionOf(invocation)).repo.storageDetails();
  const bytes = (count: number): string => count.toLocaleString("en-US");
  const rows = details.Instances.map(({ Name, Type, Bytes }) => [Name, Type, bytes(Bytes)]);
  const lines = [
    table([["INSTANCE", "TYPE", "BYTES IN THE MAIN STORE"], ...rows]),
    `\nLarge writes take another ${bytes(details.PackBytes)} bytes, in ${counted(details.Packs, "pack")}.`,
    ...(details.Sweeping > 0 ? [`The sweep has yet to remove ${counted(details.Sweeping, "deleted instance")}.`] : []),
  ];
  return { text: lines.join("\n"), json: details };
}

export const instanceCommands: readonly Command[] = [
  {
    name: "new",
    summary: "Makes a data instance.",
    operands: { "<TYPE>": '"dvid types" lists them.', "<NAME>": "The name of the instance." },
    settings: {
      BlockSize: "For a labelmap or an image, as in 64,64,64.",
      VoxelSize: "As in 8,8,8.",
      VoxelUnits: "As in nanometers.",
      MaxDownresLevel: "For a labelmap, the number of lower scales.",
      IndexedLabels: "false makes a labelmap that keeps no indices, and so cannot be edited.",
      Versioned: "false gives all versions the same data.",
      Tags: "As in a=1,b=2.",
    },
    otherSettings: true,
    example: "dvid repo 3f8c new labelmap superpixels VoxelSize=3.2,3.2,40.0",
    async run(invocation) {
      const [typename, dataname] = invocation.operands;
      const { uuid, repo } = await versionOf(invocation);
      await repo.createInstance(typename, dataname, invocation.settings);
      return {
        text: `Data ${quoted(dataname)} [${typename}] added to node ${uuid}`,
        json: { uuid, typename, dataname },
      };
    },
  },
  {
    name: "rename",
    summary: "Renames a data instance, in all versions.",
    operands: { "<OLD>": "Its name.", "<NEW>": "Its new name.", ...PASSCODE },
    example: "dvid repo 3f8c rename superpixels segmentation",
    async run(invocation) {
      const [from, to] = invocation.operands;
      const { uuid, repo } = await versionOf(invocation);
      await repo.renameInstance(from, to, invocation.operands.at(2));
      const text = `Renamed data instance ${quoted(from)} to ${quoted(to)} from DAG subgraph @ root ${uuid}`;
      return { text, json: { from, to } };
    },
  },
  {
    name: "copy",
    summary: "Copies a data instance within its repo.",
    details: "It returns when the copy is whole.",
    operands: { "<SOURCE>": "The instance to copy.", "<TARGET>": "The name of the copy." },
    settings: {
      transmit: "all or flatten. Either way, every version is copied.",
      filter: "DVID's filters are refused.",
    },
    example: "dvid repo 3f8c copy segmentation trial",
    async run(invocation) {
      const [source, target] = invocation.operands;
      const { uuid, repo } = await versionOf(invocation);
      await repo.copyInstance(source, target, invocation.settings);
      const text = `Started copy of uuid ${uuid} data instance ${quoted(source)} to ${quoted(target)}...\nThe copy is whole.`;
      return { text, json: { uuid, source, target } };
    },
  },
  {
    name: "delete",
    summary: "Deletes a data instance from all versions.",
    details: "On a terminal it asks first. The server frees the space in the background.",
    operands: { "<NAME>": "Its name or its data UUID.", ...PASSCODE },
    flags: ["yes"],
    example: "dvid repo 3f8c delete trial",
    run: deleteInstance,
  },
  {
    name: "storage-details",
    summary: "Shows the space that each data instance takes.",
    example: "dvid repo 3f8c storage-details",
    run: storageDetails,
  },
];
