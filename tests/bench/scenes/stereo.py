"""Stereo pairs: the clips and photos in DATA/stereo, in two streams and packed."""

from dataclasses import replace
from functools import cache

import numpy as np
from tabulate import tabulate

from rigwatch.agent.drill import effects as fx
from rigwatch.agent.drill.footage import Clip, read_photo
from rigwatch.agent.drill.scene import Case, Recording, Scene
from rigwatch.agent.drill.studio import Studio
from rigwatch.agent.drill.trial import run_cases
from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.settings import Settings
from tests.bench.cache import ACCURACY_CACHE

_SETTINGS = {
    "kitti-street": Settings(rectified=True),
    "cones": Settings(layout="side_by_side"),
    "tsukuba": Settings(rectified=True),
}
_photo = cache(read_photo)


def _folders(data):
    return sorted(path.parent for path in (data / "stereo").glob("*/left.*"))


def scenes(data, **clip_options):
    for folder in _folders(data):
        settings = _SETTINGS.get(folder.name, Settings())
        if (folder / "left.mp4").exists():
            clips = {eye: Clip(folder / f"{eye}.mp4", **clip_options) for eye in EYES}
            yield Scene(folder.name, "stereo", clips, clips["left"].fps, settings=settings, gray=True)
        else:
            footage = {eye: lambda time, path=folder / f"{eye}.png": _photo(path) for eye in EYES}
            yield Scene(
                folder.name, "stereo", footage, 10, 2.5, settings=settings, gray=folder.name == "tsukuba"
            )


def recordings(data):
    for folder in _folders(data):
        if (folder / "left.mp4").exists():
            yield Recording(folder.name, "stereo", {eye: str(folder / f"{eye}.mp4") for eye in EYES})


def precision(data):
    """Offset, roll and zoom of the right eye, at full size and encoded, less those of the plain pair."""
    truths = [("vertical_disparity", pixels) for pixels in (-6, 1.5)]
    truths += [("roll_degrees", -2), ("roll_degrees", 0.5), ("zoom", -0.01), ("zoom", 0.03)]
    lines = []
    for scene in scenes(data, side=None):
        scene = replace(scene, settings=Settings(baseline_seconds=1, hold_seconds=60))
        cases = [Case("plain", None, seconds=3.9, ends=False)]
        cases += [Case(f"{each}", None, film=_changed(*each), seconds=3.9, ends=False) for each in truths]
        plain, *outcomes = (each.status for each in run_cases(scene, cases, Studio(ACCURACY_CACHE)))
        units = {"vertical_disparity": plain.cameras["left"].height, "roll_degrees": 1, "zoom": 1}
        errors = [
            abs((status.measures.get(name, np.inf) - plain.measures[name]) * units[name] - truth)
            for (name, truth), status in zip(truths, outcomes, strict=True)
        ]
        lines.append([scene.name, *(np.reshape(errors, (3, 2)).max(axis=1) * [1, 1, 100])])
    yield tabulate(lines, ["largest error", "offset (pixels)", "roll (°)", "zoom (%)"], floatfmt=".3f")


def _changed(name, amount):
    if name == "vertical_disparity":
        return lambda shot: fx.view(shot, shift_y=amount / shot.size[0])
    return fx.posed(**{name: amount + (name == "zoom")})
