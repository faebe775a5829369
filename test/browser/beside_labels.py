"""Opens what is viewed beside a segmentation in Neuroglancer: streamlines, skeletons, synapses and an SISF image."""

import numpy as np
from viewer import DATA, SERVER, api, dvid, open_viewer

BARE = {"layout": "3d", "showAxisLines": False, "showDefaultAnnotations": False}
PRE, POST = [255, 208, 0], [0, 200, 255]


def lit(pixels):
    return pixels.max(axis=2) > 10


def painted(pixels, colour):
    return np.abs(pixels - colour).max(axis=2) < 40


def show_bare(viewer, uuid, *words, **styles):
    """The 3D view of a link, with more settings for some layers. Gives its pixels."""
    state = dvid("link", uuid, *words)["state"]
    viewer.show(state | BARE | {"layers": [layer | styles.get(layer["name"], {}) for layer in state["layers"]]})
    return viewer.panel()


def check_streamlines(viewer):
    viewer.answers.clear()
    uuid = dvid("import", DATA / "streamlines/stroke.trk.gz", "--name", "stroke")["uuid"]
    pixels = show_bare(viewer, uuid)
    viewer.step("streamlines")
    assert lit(pixels).mean() > 0.05, "few tracts are drawn"
    shares = np.bincount(pixels[lit(pixels)].argmax(axis=1), minlength=3) / lit(pixels).sum()
    assert shares.min() > 0.1, f"red, green and blue have the shares {shares}"
    assert len(viewer.answers) < 500, f"{len(viewer.answers)} requests for 36,763 tracts"
    long = show_bare(viewer, uuid, stroke={"shaderControls": {"minLength": 80}})
    viewer.step("long-streamlines")
    assert 0 < lit(long).mean() < 0.7 * lit(pixels).mean(), "the slider does not leave the long tracts"


def check_neuron(viewer):
    uuid = api("repos", {})["root"]
    for typename, name in [("skeletons", "neurons"), ("annotation", "synapses")]:
        api(f"repo/{uuid}/instance", {"typename": typename, "dataname": name, "VoxelSize": "8,8,8"})
    dvid("import", DATA / "skeletons/722817260.swc", "--repo", uuid, "--name", "neurons")
    skeleton = lit(show_bare(viewer, uuid))
    viewer.step("skeleton")
    assert skeleton.mean() > 0.003, "the skeleton is missing"

    dvid("import", DATA / "tables/synapses-722817260.csv", "--type", "synapses", "--repo", uuid, "--name", "synapses")
    pixels = show_bare(viewer, uuid)
    viewer.step("synapses")
    for colour in [PRE, POST]:
        dots = painted(pixels, colour)
        assert dots.sum() > 100, f"no synapses of the colour {colour}"
        assert skeleton[dots].mean() > 0.3, "the synapses do not lie on their neuron"


def check_selection(viewer):
    """Body 1 has the presynaptic points, and body 2 the postsynaptic ones."""
    uuid = api("repos", {})["root"]
    for typename, name in [("labelmap", "labels"), ("annotation", "synapses")]:
        api(f"repo/{uuid}/instance", {"typename": typename, "dataname": name})
    api(f"node/{uuid}/synapses/sync", {"sync": "labels"})
    api(f"node/{uuid}/labels/raw/0_1_2/64_64_64/0_0_0", np.resize(np.repeat(np.array([1, 2], "<u8"), 32), 64**3).tobytes())
    kinds = [(16, "PreSyn"), (48, "PostSyn")]
    api(f"node/{uuid}/synapses/elements", [{"Pos": [x, y, 32], "Kind": kind} for x, kind in kinds for y in range(8, 60, 8)])

    def kinds_shown():
        pixels = show_bare(viewer, uuid, "--segments", "1", labels={"objectAlpha": 0})
        return [bool(painted(pixels, colour).any()) for colour in [PRE, POST]]

    assert kinds_shown() == [True, False]
    api(f"node/{uuid}/labels/merge", [1, 2])
    assert kinds_shown() == [True, True]
    viewer.step("synapses-after-merge")


def check_sisf(viewer):
    shader = "void main() { emitGrayscale(toNormalized(getDataValue())); }"
    viewer.show(
        {
            "dimensions": {axis: [side * 1e-9, "m"] for axis, side in zip("xyz", [10, 12, 20])},
            "crossSectionScale": 0.4,
            "layers": [{"type": "image", "name": "sisf", "source": f"precomputed://{SERVER}/sisf/two-channel", "shader": shader}],
            "layout": "xy",
        }
    )
    viewer.step("sisf")
    assert len(np.unique(viewer.panel()[:, :, 0])) > 100, "the slice does not show an image"


with open_viewer() as viewer:
    for check in [check_streamlines, check_neuron, check_selection, check_sisf]:
        check(viewer)
