// The edits that this tab has made, so that it can take them back.
import { signal } from "@preact/signals";
import type { LabelmapClient } from "../../client/labelmap.js";
import { RefusedError } from "../../client/transport.js";
import { counted } from "../ui/words.js";

export interface OwnEdit {
  readonly uuid: string;
  readonly name: string;
  readonly mutationId: number;
  /** As in "the merge into 17". */
  readonly title: string;
}

export interface Outcome {
  readonly mutationId: number;
  readonly text: string;
}

const edits = signal<readonly OwnEdit[]>([]);

function remember({ version: { uuid }, name }: LabelmapClient, mutationId: number, title: string): void {
  edits.value = [...edits.value, { uuid, name, mutationId, title }];
}

export function forgetEdit(mutationId: number): void {
  edits.value = edits.value.filter((edit) => edit.mutationId !== mutationId);
}

export function lastEditOf({ version, name }: LabelmapClient): OwnEdit | undefined {
  return edits.value.findLast((edit) => edit.uuid === version.uuid && edit.name === name);
}

export async function merge(
  labelmap: LabelmapClient,
  [target, ...others]: readonly bigint[],
  ifmutid: number,
): Promise<Outcome> {
  const mutationId = await labelmap.merge(target, others, { ifmutid });
  remember(labelmap, mutationId, `the merge into ${target}`);
  const merged = others.length > 1 ? counted(others.length, "body", "bodies") : others[0];
  return { mutationId, text: `Merged ${merged} into ${target}.` };
}

export async function cleave(
  labelmap: LabelmapClient,
  body: bigint,
  supervoxels: readonly bigint[],
  ifmutid: number,
): Promise<Outcome> {
  const { cleaved, mutationId } = await labelmap.cleave(body, supervoxels, { ifmutid });
  remember(labelmap, mutationId, `the cleave of ${cleaved} from ${body}`);
  return { mutationId, text: `Cleaved ${counted(supervoxels.length, "supervoxel")} from ${body}, as body ${cleaved}.` };
}

/** An edit that a second try could not undo either is forgotten, so that it does not bar the way to the earlier ones. */
export async function undo(labelmap: LabelmapClient, edit: OwnEdit, ifmutid: number): Promise<Outcome> {
  const which = { mutation: String(edit.mutationId) };
  try {
    const { MutationID = ifmutid } = await labelmap.undo(which, { ifmutid });
    forgetEdit(edit.mutationId);
    return { mutationId: MutationID, text: `Undid ${edit.title}.` };
  } catch (error) {
    if (error instanceof RefusedError && error.status === 409)
      await labelmap.undo(which, { dryrun: true }).catch(() => forgetEdit(edit.mutationId));
    throw error;
  }
}
