import { expect, it } from "vitest";
import { concatBytes } from "../../src/formats/bytes.js";
import { Instance, Node, type Api } from "../support/api.js";
import { sisfServer } from "./archives.js";

const { server, sisf, add } = await sisfServer();
const ROOT = "515f0000000000000000000000000000";
const SWC = "# traced\r\n30 3 4 5.5 6 0.25 10\r\n10 1 1 2 3 2.0 -1\r\n";
const OTHER = "1\t2\t7\t8\t9\t1\t-1\n";

/** As `requests.post(url, files={"data": ...})` and browsers send it. */
async function postForm(dataset: Api, path: string, part: Blob | string, name = "data") {
  const body = new FormData();
  body.append("note", "other parts are passed over");
  body.append(name, part);
  const answer = await fetch(`${dataset.server.url}${dataset.path}/skeleton_api/${path}`, { method: "POST", body });
  return [answer.status, await answer.text()];
}

it("has no traces at first, and makes nothing for a read, a deletion or a bad file", async () => {
  const dataset = await add();
  expect(await dataset.get("skeleton_api/ls")).toEqual({ neuronids: [] });
  expect(await dataset.get("skeleton/segment_properties/info")).toMatchObject({ inline: { ids: [] } });
  expect(await dataset.get("skeleton_api/delete/1")).toEqual({ neuronid: 1 });
  for (const path of ["skeleton/1", "skeleton_api/get/1"]) await dataset.refusal("GET", path, undefined, 404);
  expect(await postForm(dataset, "upload", `${OTHER}2 1 0 0 0 1 9\n`)).toEqual([
    400,
    expect.stringContaining("line 2"),
  ]);
  expect(await postForm(dataset, "upload", SWC, "file")).toEqual([
    400,
    expect.stringContaining('no part named "data"'),
  ]);
  const broken = await dataset.send("POST", "skeleton_api/upload", SWC, {
    "Content-Type": "multipart/form-data; boundary=b",
  });
  expect([broken.status, broken.text]).toEqual([400, expect.stringContaining("not the form")]);
  await sisf.refusal("POST", "absent/skeleton_api/upload", SWC, 404);
  expect(await server.api.get("api/repos/info")).toEqual({});
});

it("gives each dataset its own ids, even if their first traces come at once", async () => {
  const datasets = [await add(), await add()];
  const answers = datasets.map((dataset) => Promise.all([1, 2, 3].map(() => postForm(dataset, "upload", SWC))));
  for (const own of await Promise.all(answers))
    expect(own.sort()).toEqual([1, 2, 3].map((id) => [200, `{"neuronid":${id}}`]));
});

it("uploads, lists, gives, replaces and deletes as the CDN does", async () => {
  const dataset = await add({}, "brain 1");
  expect(await postForm(dataset, "upload", new Blob([SWC]))).toEqual([200, '{"neuronid":1}']);
  expect(await dataset.post("skeleton_api/upload?name=axon", SWC)).toEqual({ neuronid: 2 });
  await server.restart();
  expect(await dataset.get("skeleton_api/ls")).toEqual({ neuronids: ["1", "2"] });
  expect(await dataset.text("skeleton_api/get/1")).toBe("1\t3\t4\t5.5\t6\t0.25\t2\n2\t1\t1\t2\t3\t2\t-1\n");
  expect(await dataset.get("skeleton/info")).toMatchObject({ "@type": "neuroglancer_skeletons" });
  expect(await dataset.get("skeleton/segment_properties/info")).toEqual({
    "@type": "neuroglancer_segment_properties",
    inline: { ids: ["1", "2"], properties: [{ id: "label", type: "label", values: ["1", "axon"] }] },
  });
  expect(await dataset.bytes("skeleton/1")).toEqual(
    concatBytes([Uint32Array.of(2, 1), Float32Array.of(4000, 5500, 6000, 1000, 2000, 3000), Uint32Array.of(1, 0)]),
  );

  expect(await postForm(dataset, "replace/2", OTHER)).toEqual([200, '{"neuronid":2}']);
  expect(await dataset.text("skeleton_api/get/2")).toBe(OTHER);
  await dataset.refusal("HEAD", "skeleton_api/delete/2");
  for (const method of ["GET", "DELETE"])
    expect((await dataset.ok(method, "skeleton_api/delete/1")).text).toBe('{"neuronid":1}');
  expect(await dataset.get("skeleton_api/ls")).toEqual({ neuronids: ["2"] });
});

it("keeps them as they were sent in a versioned instance, and follows master", async () => {
  const dataset = await add();
  await dataset.post("skeleton_api/upload", SWC);
  const first = new Instance(new Node(server, ROOT), dataset.name);
  expect(await first.get("info")).toMatchObject({
    Base: { TypeName: "skeletons" },
    Extended: { VoxelSize: [1, 1, 1] },
  });
  await first.node.post("commit", { note: "day one" });
  expect(await dataset.refusal("POST", "skeleton_api/replace/1", OTHER)).toContain("committed");
  await first.node.post("newversion", {});
  await dataset.post("skeleton_api/replace/1", OTHER);
  expect([await first.text("skeleton/1"), await dataset.text("skeleton_api/get/1")]).toEqual([SWC, OTHER]);
});

it("changes nothing on a read-only server, not even for a GET", async () => {
  const dataset = await add();
  await dataset.post("skeleton_api/upload", OTHER);
  Object.assign(server.config, { mode: "readonly" });
  await server.restart();
  for (const [method, path] of [
    ["GET", "delete/1"],
    ["POST", "replace/1"],
    ["POST", "upload"],
  ])
    expect(await dataset.refusal(method, `skeleton_api/${path}`, SWC)).toContain("read-only");
  expect(await dataset.text("skeleton_api/get/1")).toBe(OTHER);
});
