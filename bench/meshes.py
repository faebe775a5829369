"""The Python side of meshes.ts. The folder has the labels, and a subfolder of meshes for each way to make them."""

import sys
import time
from pathlib import Path

import numpy as np
import trimesh
import zmesh
from scipy.spatial import cKDTree

folder = Path(sys.argv[1])
labels = np.fromfile(folder / "labels", "<u8").reshape((256, 256, 256), order="F")
VOXEL = np.array([32, 32, 40])


def mesh(name):
    """Prints the milliseconds. The settings are Igneous's defaults."""
    began = time.perf_counter()
    mesher = zmesh.Mesher(VOXEL)
    mesher.mesh(labels, close=True)
    files = {}
    for label in mesher.ids():
        files[label] = mesher.get(label, reduction_factor=100 * (name == "simplified"), max_error=40).to_precomputed()
        mesher.erase(label)
    print(1000 * (time.perf_counter() - began))
    (folder / "zmesh").mkdir(exist_ok=True)
    for label, content in files.items():
        (folder / "zmesh" / str(label)).write_bytes(content)


def load(name, label):
    content = (folder / name / str(label)).read_bytes()
    end = 4 + 12 * int.from_bytes(content[:4], "little")
    return trimesh.Trimesh(np.frombuffer(content[4:end], "<f4").reshape(-1, 3), np.frombuffer(content[end:], "<u4").reshape(-1, 3))


def errors():
    """From points on a simplified surface to the faces of its voxels, and back, for every sixth label of over 3,000 voxels."""
    ids, sizes = np.unique(labels, return_counts=True)
    print("| Simplified by | Triangles | Mean error, nm | 99th percentile | 99.9th | Worst volume |\n| --- | --: | --: | --: | --: | --: |")
    for title, name in (("labelvault", "simplified"), ("zmesh", "zmesh")):
        distances, triangles, volumes = [], 0, []
        for label in ids[(ids > 0) & (sizes > 3000)][::6]:
            exact, simple = load("unsimplified", label), load(name, label)
            # The tools put the origin in different places.
            simple.vertices += np.round((exact.center_mass - simple.center_mass) / (VOXEL / 2)) * (VOXEL / 2)
            for points, surface in ((simple, exact), (exact, simple)):
                dense = trimesh.sample.sample_surface(surface, 10 * len(exact.faces), seed=1)[0]
                distances.append(cKDTree(dense).query(trimesh.sample.sample_surface(points, 3000, seed=2)[0])[0])
            triangles += len(simple.faces)
            volumes.append(abs(simple.volume / exact.volume - 1))
        high, higher = np.percentile(distances, [99, 99.9])
        print(f"| {title} | {triangles} | {np.mean(distances):.1f} | {high:.0f} | {higher:.0f} | {100 * max(volumes):.1f}% |")


{"mesh": mesh, "errors": errors}[sys.argv[2]](*sys.argv[3:])
