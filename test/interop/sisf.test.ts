// pySISF writes archives, and tensorstore and cloud-volume read them from the server.
import { expect, test } from "vitest";
import { sisfServer } from "../sisf/archives.js";
import { SEED } from "../support/dice.js";
import { summaryOf } from "../support/sources.js";
import { python } from "./python.js";

const { server, root, sisf } = await sisfServer();

const DIGEST = `
  import hashlib, numpy as np
  def digest(xyzc): return hashlib.sha256(np.asarray(xyzc).astype("<u2").tobytes("F")).hexdigest()[:16]`;

/** The digest of each scale of each archive. pySISF reads the lower ones, tile by tile. */
const written = await python<Record<string, string[]>>(
  `${DIGEST}
  from pySISF import sisf
  random, digests = np.random.default_rng(args["seed"]), {}
  for name, dtype, channels, compression in [("zstd", np.uint16, 3, 1), ("plain", np.uint16, 1, 0), ("bytes", np.uint8, 2, 1)]:
    path, image = f"{args['root']}/{name}", random.integers(0, np.iinfo(dtype).max, (channels, 70, 45, 22), dtype)
    sisf.create_sisf(path, image if channels > 1 else image[0], (40, 48, 24), (16, 20, 5), (10, 12, 20), False, 3, compression)
    def tile(i, c, scale):
      name = f"chunk_{i}_0_0.{c}.{scale}X"
      return sisf.sisf_chunk(f"{path}/data/{name}.data", f"{path}/meta/{name}.meta")[:, :, :]
    lower = [[np.concatenate([tile(i, c, scale) for i in (0, 1)]) for c in range(channels)] for scale in (2, 4)]
    digests[name] = [digest(np.stack(list(each), 3)) for each in [image, *lower]]
  answer(digests)`,
  { root, seed: SEED },
);

test("as sources", async () => {
  for (const [name, digests] of Object.entries(written))
    for (const [scale, digest] of digests.entries())
      expect(await summaryOf(`${root}/${name}`, { scale }), `seed ${SEED}`).toMatchObject({ type: "uint16", digest });
});

test("through the routes, with a tile and a trace", async () => {
  const read = await python(
    `${DIGEST}
  import requests, tensorstore as ts
  from cloudvolume import CloudVolume, Skeleton
  def by_both(url, mip):
    volume = CloudVolume("precomputed://" + url, mip=mip, progress=False)
    store = ts.open({"driver": "neuroglancer_precomputed", "kvstore": url + "/", "scale_index": mip}).result()
    return [digest(volume[volume.bounds]), digest(store.read().result())]
  whole = CloudVolume(f"precomputed://{args['url']}/zstd", progress=False)[40:70, :, :, 2]
  swc = "1 1 1 2 3 1 -1\\n2 3 4 5 6.5 1 1\\n"
  id = requests.post(f"{args['url']}/zstd/skeleton_api/upload", files={"data": ("a.swc", swc)}).json()["neuronid"]
  trace = Skeleton.from_precomputed(requests.get(f"{args['url']}/zstd/skeleton/{id}").content, vertex_attributes=[])
  answer({
    "images": {name: [by_both(f"{args['url']}/{name}", mip) for mip in range(3)] for name in args["names"]},
    "tile": [each == digest(whole) for each in by_both(f"{args['url']}/zstd/raw_access/2,1,0,0", 0)],
    "trace": [trace.vertices.tolist(), trace.edges.tolist()],
  })`,
    { url: server.url + sisf.path, names: Object.keys(written) },
  );
  const twice = Object.entries(written).map(([name, digests]) => [name, digests.map((digest) => [digest, digest])]);
  expect(read, `seed ${SEED}`).toEqual({
    images: Object.fromEntries(twice) as unknown,
    tile: [true, true],
    trace: [
      [
        [1000, 2000, 3000],
        [4000, 5000, 6500],
      ],
      [[0, 1]],
    ],
  });
});
