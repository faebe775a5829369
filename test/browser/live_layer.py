"""Opens the links of `dvid link` in Neuroglancer, in Chromium. Usage: live_layer.py SERVER CORTEX_BLOCKS

The viewer is the one that the neuroglancer package serves on loopback. Environment: CHROMIUM, the browser if it is not
on the path, and SCREENSHOTS, a folder for a picture of each step.
"""

import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote
from urllib.request import Request, urlopen

import neuroglancer
import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright

SERVER, CORTEX = sys.argv[1:]
COMMAND = Path(__file__).parents[2] / "dist" / "dvid.js"
# Only a hang takes this long, even with software rendering on a busy machine.
PATIENCE_MS = 120_000
COLOURS = "colours #1, 100% 'ü' | \"b\""


def dvid(*words):
    return json.loads(subprocess.check_output(["node", COMMAND, *words, "--json", "--server", SERVER]))


def api(path, body=None):
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    with urlopen(Request(f"{SERVER}/api/{path}", data)) as answer:
        return json.loads(answer.read() or "null")


class Viewer:
    def __init__(self, page):
        self.page, self.host = page, neuroglancer.Viewer()
        self.answers = []
        page.set_default_timeout(PATIENCE_MS)
        # The state comes from the link, and the page would go on asking Python for another.
        page.add_init_script("window.EventSource = class extends EventTarget { close() {} }")
        page.on("response", lambda answer: answer.url.startswith(SERVER) and self.answers.append((answer.status, answer.url)))

    def open(self, uuid, *words):
        self.page.goto("about:blank")
        self.page.goto(dvid("link", uuid, *words, "--viewer", self.host.get_viewer_url())["link"])
        self.settle()

    def change(self, **changes):
        self.page.evaluate("changes => viewer.state.restoreState({...viewer.state.toJSON(), ...changes})", changes)
        self.settle()

    def settle(self):
        """Waits until all that is in view has been loaded and drawn."""
        self.page.wait_for_function("() => window.viewer?.layerManager.managedLayers.length > 0")
        self.page.evaluate(
            """async (patience) => {
              const deadline = Date.now() + patience;
              for (let calm = 0; calm < 4 && Date.now() < deadline; calm = viewer.isReady() ? calm + 1 : 0)
                await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), 150));
            }""",
            PATIENCE_MS,
        )
        assert self.page.evaluate("viewer.isReady()"), f"the viewer does not finish loading: {self.failures()}"

    def source_errors(self):
        return self.page.evaluate(
            """viewer.layerManager.managedLayers.flatMap(({layer}) => layer.dataSources)
              .flatMap(({loadState}) => loadState.error?.message ?? [])"""
        )

    def failures(self):
        return [answer for answer in self.answers if answer[0] >= 400]

    def panel(self, index=0):
        """The RGB pixels of a panel, without the buttons at its edges."""
        picture = self.page.locator(".neuroglancer-rendered-data-panel").nth(index).screenshot()
        return np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"))[60:-30, 30:-30].astype(int)

    def silhouette(self, *segments):
        """Which pixels of the 3D view the meshes of these segments cover."""
        self.page.evaluate(
            """(segments) => {
              const {visibleSegments} = viewer.layerManager.getLayerByName("cortex").layer.displayState.segmentationGroupState.value;
              visibleSegments.clear();
              for (const segment of segments) visibleSegments.add(BigInt(segment));
            }""",
            [str(segment) for segment in segments],
        )
        self.settle()
        return self.panel().max(axis=2) > 10

    def search(self, query):
        """The rows that the segment list finds."""
        self.page.locator(".neuroglancer-segment-list-query").first.fill(query)
        return self.page.locator(".neuroglancer-segment-list").first.locator(".neuroglancer-segment-list-entry[data-id]")

    def step(self, name):
        if "SCREENSHOTS" in os.environ:
            self.page.screenshot(path=Path(os.environ["SCREENSHOTS"]) / f"{name}.png")
        assert not self.source_errors() and not self.failures(), (self.source_errors(), self.failures())
        print(f"ok {name}", flush=True)


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def import_cortex():
    """Gives the version, and two of its larger bodies, which are annotated."""
    uuid = dvid("import", CORTEX, "--name", "cortex", "--voxel-size", "16,16,40")["uuid"]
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

    def choose(choices):
        volume = {"url": pinned, "subsources": {"properties": False}}
        viewer.change(layers=[{**layer, "source": [volume, f"{pinned}/segment_properties/{choices}"]}])

    choose('size;label={type} ({class});millions=size / 1e6;tag:inhibits=class in ("inhibitory", "x")')
    rows = viewer.search("#inhibits millions>1")
    expect(rows.locator(".neuroglancer-segment-list-entry-id")).to_have_text([str(body)])
    expect(rows.locator(".neuroglancer-segment-list-entry-name")).to_have_text(["Martinotti (inhibitory) #inhibits"])
    viewer.step("choices")

    choose("label={typo}")
    [error] = viewer.source_errors()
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


def main():
    neuroglancer.set_server_bind_address("127.0.0.1")
    expect.set_options(timeout=PATIENCE_MS / 2)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        viewer = Viewer(browser.new_page(viewport={"width": 1100, "height": 700}))
        check_colours(viewer)
        check_choices(viewer, *check_cortex(viewer))
        browser.close()


main()
