"""Neuroglancer in Chromium, for a script whose arguments are SERVER and DATA, the folder of real data.

The viewer is the one that the neuroglancer package serves on loopback. Environment: CHROMIUM, the browser if it is not
on the path, and SCREENSHOTS, a folder for a picture of each step.
"""

import io
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote
from urllib.request import Request, urlopen

import neuroglancer
import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright

SERVER, DATA = sys.argv[1], Path(sys.argv[2])
COMMAND = Path(__file__).parents[2] / "dist" / "dvid.js"
# Only a hang takes this long, even with software rendering on a busy machine.
PATIENCE_MS = 120_000
# If restoring a state takes over half a second, as it can without a GPU, the viewer saves a layer that is half made, fails,
# and drops it. So time stands still within one task.
STILL_CLOCK = """{
  let now = Date.now, held;
  Date.now = () => (held ??= (queueMicrotask(() => (held = undefined)), now()));
}"""
SOURCES = "viewer.layerManager.managedLayers.flatMap(({layer}) => layer.dataSources)"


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
        page.add_init_script(STILL_CLOCK)
        page.on("response", lambda answer: answer.url.startswith(SERVER) and self.answers.append((answer.status, answer.url)))

    def open(self, uuid, *words):
        self.visit(dvid("link", uuid, *words, "--viewer", self.host.get_viewer_url())["link"])

    def show(self, state):
        self.visit(f"{self.host.get_viewer_url()}#!{quote(json.dumps(state))}")

    def visit(self, link):
        self.page.goto("about:blank")
        self.page.goto(link)
        self.settle()

    def restore(self, changes):
        self.page.evaluate("changes => viewer.state.restoreState({...viewer.state.toJSON(), ...changes})", changes)

    def change(self, **changes):
        self.restore(changes)
        self.settle()

    def refusals_of(self, **changes):
        """The errors that a change causes. A layer with a refused source never becomes ready, so it cannot settle."""
        self.restore(changes)
        self.page.wait_for_function(f"() => {SOURCES}.every(({{loadState}}) => loadState)")
        return self.source_errors()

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
        return self.page.evaluate(f"{SOURCES}.flatMap(({{loadState}}) => loadState.error?.message ?? [])")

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


@contextmanager
def open_viewer():
    neuroglancer.set_server_bind_address("127.0.0.1")
    expect.set_options(timeout=PATIENCE_MS / 2)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        yield Viewer(browser.new_page(viewport={"width": 1100, "height": 700}))
        browser.close()
