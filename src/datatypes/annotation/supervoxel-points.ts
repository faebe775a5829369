// The points in one supervoxel. The first few lie in its row, and any others in a row each, so a change costs one point.
import { withPrefix } from "../../storage/ordered-store.js";
import { readUint32, readUint64, uint32, uint64, uint8 } from "../../versions/keys.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import { PLACE_LENGTH, placeIn, type IndexKeys, type Place } from "./keys.js";

const POINTS_IN_ROW = 32;
const HEADER_LENGTH = 12;

export interface Site {
  readonly place: Place;
  readonly kind: number;
}

export class SupervoxelPoints {
  /** As stored: 0 if the supervoxel has no points, or is mapped to 0. */
  readonly body: bigint = 0n;
  private readonly inRow: Site[] = [];
  private overflow = 0;

  constructor(
    private readonly keys: IndexKeys,
    readonly supervoxel: bigint,
    row: Buffer | undefined,
  ) {
    if (!row) return;
    const text = row.toString("latin1");
    this.body = readUint64(text, 0);
    this.overflow = readUint32(text, 8);
    for (let at = HEADER_LENGTH; at < text.length; at += PLACE_LENGTH + 1)
      this.inRow.push({ place: text.slice(at, at + PLACE_LENGTH), kind: text.charCodeAt(at + PLACE_LENGTH) });
  }

  static async read(view: View, keys: IndexKeys, supervoxels: readonly bigint[]): Promise<SupervoxelPoints[]> {
    const rows = await view.getMany(supervoxels.map((supervoxel) => keys.supervoxels + uint64(supervoxel)));
    return rows.map((row, index) => new SupervoxelPoints(keys, supervoxels[index], row));
  }

  get isEmpty(): boolean {
    return this.inRow.length + this.overflow === 0;
  }

  async *sites(view: View): AsyncGenerator<readonly Site[]> {
    yield this.inRow;
    if (this.overflow > 0)
      for await (const batch of view.scan(withPrefix(this.keys.overflowOf(this.supervoxel))))
        yield batch.map(({ key, value }) => ({ place: placeIn(key), kind: value[0] }));
  }

  add(tx: Transaction, site: Site): void {
    if (this.inRow.length < POINTS_IN_ROW) this.inRow.push(site);
    else {
      tx.put(this.keys.overflowOf(this.supervoxel) + site.place, Buffer.of(site.kind));
      this.overflow++;
    }
  }

  remove(tx: Transaction, { place }: Site): void {
    const index = this.inRow.findIndex((site) => site.place === place);
    if (index >= 0) this.inRow.splice(index, 1);
    else {
      tx.put(this.keys.overflowOf(this.supervoxel) + place, undefined);
      this.overflow--;
    }
  }

  /** Writes the row, and lists the supervoxel under `body` for as long as it has points. */
  save(tx: Transaction, body: bigint): void {
    const { keys, isEmpty } = this;
    const [id, listedUnder] = [uint64(this.supervoxel), isEmpty ? 0n : body];
    const sites = this.inRow.map(({ place, kind }) => place + uint8(kind)).join("");
    tx.put(
      keys.supervoxels + id,
      isEmpty ? undefined : Buffer.from(uint64(body) + uint32(this.overflow) + sites, "latin1"),
    );
    if (listedUnder === this.body) return;
    if (this.body !== 0n) tx.put(keys.supervoxelsOf(this.body) + id, undefined);
    if (listedUnder !== 0n) tx.put(keys.supervoxelsOf(listedUnder) + id, Buffer.alloc(0));
  }
}
