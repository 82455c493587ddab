"""One HTML file that needs no network."""

import json
from importlib.resources import files

import numpy as np

from mtsp_gpu.plot.scene import Scene


def page(scene: Scene) -> str:
    """The page's script puts every name in as text, never as markup."""
    points = (scene.points - scene.points.min(axis=0)) * [1, -scene.aspect]
    points = (points - points.min(axis=0)) * (1000 / (np.ptp(points, axis=0).max() or 1))
    data = {
        "title": scene.title,
        "points": points.round(4).tolist(),
        "names": [scene.name(row) for row in range(len(points))],
        "depots": sorted(set(scene.problem.depots)),
        "routes": scene.solution.routes,
        "paths": scene.paths,
        "lengths": scene.solution.lengths,
        "colours": scene.colours,
        "history": scene.solution.history,
    }
    text = json.dumps(data, separators=(",", ":"))
    for character in "<>&":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return files(__package__).joinpath("page.html").read_text("utf-8").replace("__DATA__", text)
