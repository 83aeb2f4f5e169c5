"""Stereo pairs: the clips and photos in DATA/stereo, in two streams and packed."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from tabulate import tabulate

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.footage import Clip, read_photo
from rigwatch.agent.tools.drill.scene import Case, Recording, Scene
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry.stereo_layout import unpack_picture
from tests.bench.cache import ACCURACY_CACHE

_SETTINGS = {
    "kitti-street": Settings(rectified=True),
    "cones": Settings(layout="side_by_side"),
    "tsukuba": Settings(rectified=True),
}
_SIDE_BY_SIDE = Settings(layout="side_by_side")
_WRAPPED = "glasses-eye-rolled"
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
    for path in _glasses(data):
        # In one of them an eye is wrapped round, except for these seconds.
        span = (2.8, 4.7) if path.stem == _WRAPPED else (0, 10)
        clip = Clip(path, *span, **clip_options)
        eyes = {eye: partial(_eye, clip, index) for index, eye in enumerate(EYES)}
        yield Scene(path.stem, "stereo", eyes, clip.fps, crop=1, settings=_SIDE_BY_SIDE)


def _glasses(data):
    return sorted((data / "stereo").glob("glasses-*.mp4"))


def _eye(clip, index, time):
    return np.ascontiguousarray(unpack_picture(clip(time), "side_by_side")[index])


def recordings(data):
    for path in _glasses(data):
        faults = ("corrupt",) if path.stem == _WRAPPED else ()
        yield Recording(path.stem, "stereo", {"packed": str(path)}, _SIDE_BY_SIDE, faults)
    for folder in _folders(data):
        if (folder / "left.mp4").exists():
            yield Recording(folder.name, "stereo", {eye: str(folder / f"{eye}.mp4") for eye in EYES})


def precision(data):
    """Offset, roll and zoom of the right eye, at full size and encoded, less those of the plain pair."""
    truths = [("vertical_disparity", pixels) for pixels in (-6, 1.5)]
    truths += [("roll_degrees", -2), ("roll_degrees", 0.5), ("zoom", -0.01), ("zoom", 0.03)]
    lines = []
    for scene in scenes(data, side=None):
        if scene.name.startswith("glasses"):
            continue  # A head turns the pair too much for a plain run to be its own reference.
        scene = replace(scene, settings=Settings(baseline_seconds=1, hold_seconds=60))
        cases = [Case("plain", None, seconds=3.9, ends=False)]
        cases += [Case(f"{each}", None, film=_changed(*each), seconds=3.9, ends=False) for each in truths]
        plain, *outcomes = (each.status for each in run_cases(scene, cases, ClipEncoder(ACCURACY_CACHE)))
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
