"""Opens volumes, meshes and the cell list in Neuroglancer."""

from urllib.parse import quote

import numpy as np
from playwright.sync_api import expect
from viewer import DATA, api, dvid, open_viewer

COLOURS = "colours #1, 100% 'ü' | \"b\""


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def import_cortex():
    """Gives the version, and two of its larger bodies, which are annotated."""
    uuid = dvid("import", DATA / "labels/cortex.blocks", "--name", "cortex", "--voxel-size", "16,16,40")["uuid"]
    first, second = (body["Label"] for body in api(f"node/{uuid}/cortex/largest/4")[2:])
    api(f"repo/{uuid}/instance", {"typename": "neuronjson", "dataname": "cortex_annotations"})
    for body, name, kind in [(first, "Martinotti", "inhibitory"), (second, "Pyramidal", "excitatory")]:
        api(f"node/{uuid}/cortex_annotations/key/{body}?u=test", {"bodyid": body, "type": name, "class": kind})
    return uuid, first, second


def check_cortex(viewer):
    uuid, first, second = import_cortex()
    viewer.open(uuid)
    assert len(np.unique(viewer.panel().reshape(-1, 3), axis=0)) > 50, "the slice does not show many segments"
    viewer.step("volume")

    rows = viewer.search("Martin")
    expect(rows.locator(".neuroglancer-segment-list-entry-id")).to_have_text([str(first)])
    expect(rows.locator(".neuroglancer-segment-list-entry-name")).to_have_text(["Martinotti #class:inhibitory"])
    viewer.step("search")

    viewer.open(uuid, "--segments", f"{first},{second}")
    viewer.step("meshes")
    viewer.change(layout="3d", showAxisLines=False, showDefaultAnnotations=False)
    other, both, own = viewer.silhouette(second), viewer.silhouette(first, second), viewer.silhouette(first)
    assert min(own.mean(), other.mean()) > 0.002, "a mesh is missing"
    assert overlap(own, both) < 0.8, "these bodies cannot show whether they are joined"
    viewer.step("before-merge")

    api(f"node/{uuid}/cortex/merge", [first, second])
    # The viewer writes its state into the address after a pause.
    viewer.page.wait_for_function(f"() => decodeURIComponent(location.hash).includes('!{second}')")
    viewer.page.reload()
    viewer.settle()
    joined = overlap(viewer.panel().max(axis=2) > 10, both)
    viewer.step("after-merge")
    assert joined > 0.95, f"the merged body's mesh has an overlap of {joined:.2f} with those of its parts"
    return uuid, first


def check_choices(viewer, uuid, body):
    api(f"node/{uuid}/commit", {})
    viewer.open(uuid)
    [layer] = dvid("link", uuid)["state"]["layers"]
    pinned = layer["source"]
    assert f"/{uuid}@" in pinned, pinned

    def layers_with(choices):
        volume = {"url": pinned, "subsources": {"properties": False}}
        return [{**layer, "source": [volume, f"{pinned}/segment_properties/{choices}"]}]

    viewer.change(layers=layers_with('size;label={type} ({class});millions=size / 1e6;tag:inhibits=class in ("inhibitory", "x")'))
    rows = viewer.search("#inhibits millions>1")
    expect(rows.locator(".neuroglancer-segment-list-entry-id")).to_have_text([str(body)])
    expect(rows.locator(".neuroglancer-segment-list-entry-name")).to_have_text(["Martinotti (inhibitory) #inhibits"])
    viewer.step("choices")

    [error] = viewer.refusals_of(layers=layers_with("label={typo}"))
    assert 'there is no column "typo"' in error, error
    viewer.answers.clear()


def check_colours(viewer):
    uuid = api("repos", {})["root"]
    api(f"repo/{uuid}/instance", {"typename": "rgba8blk", "dataname": COLOURS})
    api(f"node/{uuid}/{quote(COLOURS)}/raw/0_1_2/300_300_10/-101_7_3", bytes([200, 100, 50, 255]) * 900_000)
    viewer.open(uuid)
    for zoom in [1, 4]:
        viewer.change(layout="xy", showAxisLines=False, crossSectionScale=zoom, position=[49, 157, 8])
        pixels = viewer.panel()
        covered = (np.abs(pixels - [200, 100, 50]).max(axis=2) <= 1).sum()
        assert abs(covered * zoom**2 / 300**2 - 1) < 0.1, f"the image covers {covered} pixels at a zoom of {zoom}"
    assert any("/scale_2/" in url for _, url in viewer.answers), "no lower scale was read"
    viewer.step("colours")


with open_viewer() as viewer:
    check_colours(viewer)
    check_choices(viewer, *check_cortex(viewer))
