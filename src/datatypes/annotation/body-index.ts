// Points by body, in two steps: a body lists its supervoxels that have points, and a supervoxel lists its points.
// An edit of the mapping thus moves supervoxels, and reads neither points nor blocks.
import { slicesOf } from "../../collections.js";
import type { MappingPairs } from "../../formats/labels/mapping-ops.js";
import { withPrefix } from "../../storage/ordered-store.js";
import { uint64 } from "../../versions/keys.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { Instance } from "../../versions/repo-state.js";
import { bodiesOf } from "../labelmap/mapping/lookup.js";
import { followPoints, type PointChange } from "../labelsz/tallies.js";
import { alongside, leaderIn, stateOf } from "../syncs.js";
import { readBuild, type Build } from "./builds.js";
import { BODIES_WRITTEN, IndexKeys, type Place } from "./keys.js";
import { SupervoxelPoints, type Site } from "./supervoxel-points.js";

const SUPERVOXELS_AT_ONCE = 8192;

/** What the index knows of a point. Supervoxel 0 is the background. */
export interface Placement {
  readonly supervoxel: bigint;
  readonly kind: number;
}

export function decodePlacement(row: Buffer): Placement {
  return { supervoxel: row.readBigUInt64BE(0), kind: row[8] };
}

function encodePlacement({ supervoxel, kind }: Placement): Buffer {
  return Buffer.from(uint64(supervoxel) + String.fromCharCode(kind), "latin1");
}

/** One annotation's index, within a commit. Its labelsz instances change with it. */
export class BodyIndex {
  readonly keys: IndexKeys;

  private constructor(
    readonly tx: Transaction,
    private readonly build: Build,
    private readonly annotation: Instance,
    private readonly labelmap: Instance,
  ) {
    this.keys = new IndexKeys(build.id);
  }

  /** Undefined if there is none to keep: the instance is not synced, or this version has not begun a build. */
  static async open(tx: Transaction, annotation: Instance): Promise<BodyIndex | undefined> {
    const labelmap = leaderIn(stateOf(tx), annotation);
    const build = labelmap && (await readBuild(tx));
    return build && new BodyIndex(tx, build, annotation, labelmap);
  }

  /**
   * Undefined removes a point. Points that a user has `written` count as changing their bodies even if they stay where
   * they are. Gives whether anything had to move.
   */
  async place(points: ReadonlyMap<Place, Placement | undefined>, { written = false } = {}): Promise<boolean> {
    const { tx, keys } = this;
    const bySupervoxel = new Map<bigint, { added: Site[]; removed: Site[] }>();
    const changeOf = (supervoxel: bigint): { added: Site[]; removed: Site[] } => {
      const change = bySupervoxel.get(supervoxel) ?? { added: [], removed: [] };
      bySupervoxel.set(supervoxel, change);
      return change;
    };
    let moved = false;
    const stored = await tx.getMany(Array.from(points.keys(), (place) => keys.placements + place));
    [...points].forEach(([place, now], index) => {
      const before = stored[index] && decodePlacement(stored[index]);
      const stays = before?.supervoxel === now?.supervoxel && before?.kind === now?.kind;
      if (written || !stays) tx.put(keys.placements + place, now && encodePlacement(now));
      // The supervoxel of a point that stays is listed too, so that its body is checked.
      const { added } = changeOf(now?.supervoxel ?? 0n);
      if (stays) return;
      if (before) changeOf(before.supervoxel).removed.push({ place, kind: before.kind });
      if (now) added.push({ place, kind: now.kind });
      moved = true;
    });
    bySupervoxel.delete(0n);

    const supervoxels = [...bySupervoxel.keys()];
    const bodies = await bodiesOf(alongside(tx, this.labelmap), BigUint64Array.from(supervoxels));
    const changes: PointChange[] = [];
    (await SupervoxelPoints.read(tx, keys, supervoxels)).forEach((held, index) => {
      const change = { supervoxel: held.supervoxel, body: bodies[index], ...changeOf(held.supervoxel) };
      if (change.added.length + change.removed.length > 0 || held.body !== change.body)
        changes.push(this.apply(held, change));
      else if (written) this.markWritten(held.body);
    });
    await followPoints(tx, this.annotation, changes);
    return moved || changes.length > 0;
  }

  async remap(pairs: MappingPairs): Promise<void> {
    const { tx, keys } = this;
    // Mappings are mostly loaded before there is any point.
    if (pairs.length > SUPERVOXELS_AT_ONCE && !(await tx.anyWritten(withPrefix(keys.supervoxels)))) return;
    const changes: PointChange[] = [];
    for (const some of slicesOf(pairs, 2 * SUPERVOXELS_AT_ONCE))
      (await SupervoxelPoints.read(tx, keys, [...some.filter((_, at) => at % 2 === 0)])).forEach((held, index) => {
        const body = some[2 * index + 1];
        if (!held.isEmpty && held.body !== body)
          changes.push(this.apply(held, { supervoxel: held.supervoxel, body, added: [], removed: [] }));
      });
    await followPoints(tx, this.annotation, changes);
  }

  private apply(held: SupervoxelPoints, change: PointChange): PointChange {
    for (const site of change.removed) held.remove(this.tx, site);
    for (const site of change.added) held.add(this.tx, site);
    held.save(this.tx, change.body);
    this.markWritten(held.body);
    this.markWritten(change.body);
    return change;
  }

  /** Only version merges read these rows. */
  private markWritten(body: bigint): void {
    if (body !== 0n && this.build.complete) this.tx.put(BODIES_WRITTEN + uint64(body), Buffer.alloc(0));
  }
}
