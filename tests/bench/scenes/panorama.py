"""360° video, with one eye and with two: all of DATA/360, and a generated walk through a room."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from tabulate import tabulate

from rigwatch.agent.tools.drill.cases.panorama import turned
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.footage import SIDE, Clip, read_photo
from rigwatch.agent.tools.drill.scene import Case, Recording, Scene
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry.sphere import rotation, tilt_degrees
from rigwatch.pipeline.geometry.stereo_layout import unpack_picture
from tests.bench.cache import ACCURACY_CACHE
from tests.support.room import walking

KINDS = ("panorama",)

_WIDTH = 768
_FPS = 10
_TOP_BOTTOM = Settings(layout="top_bottom")
_MOVING = ("carried", "ricoh", "night-market")
_photo = cache(read_photo)


def _eye(path, index):
    return lambda time: unpack_picture(_photo(path, _WIDTH), "top_bottom")[index]


def _eye_of_clip(clip, index, time):
    return unpack_picture(clip(time), "top_bottom")[index]


def _clips(data):
    """The stitched ones. Raw dual fisheye is refused."""
    paths = (path for ending in ("mp4", "webm") for path in (data / "360").glob(f"*.{ending}"))
    return sorted(path for path in paths if not path.stem.startswith("dual-fisheye"))


def scenes(data, **clip_options):
    for path in sorted((data / "360").glob("*.jpg")):
        if path.stem.endswith("-tb"):
            eyes = {eye: _eye(path, index) for index, eye in enumerate(EYES)}
            packing = Settings(layout="top_bottom" if path.stem.startswith("d") else None)
            yield Scene(path.stem, "stereo360", eyes, _FPS, noise=2, crop=1, settings=packing)
        else:
            footage = {"camera": lambda time, path=path: _photo(path, _WIDTH)}
            yield Scene(path.stem, "panorama", footage, _FPS, noise=2, crop=1)
    if (path := data / "360" / "times-square.mp4").exists():
        # It has a cut at 10.9 s.
        for name, start, seconds in (("times-square", 0, 10.8), ("times-square/library", 11.1, 14)):
            clip = Clip(path, start, seconds, **{"max_fps": _FPS, **clip_options})
            yield Scene(name, "panorama", {"camera": clip}, clip.fps, crop=1)
    for path in _clips(data):
        # Two eyes that share 16:9 need more pixels, or each has fewer rows than are compared.
        side = 3 * _WIDTH // 2 if path.stem.endswith("-tb") else SIDE
        clip = Clip(path, **{"max_fps": _FPS, "side": side, **clip_options})
        if path.stem.endswith("-tb"):
            eyes = {eye: partial(_eye_of_clip, clip, index) for index, eye in enumerate(EYES)}
            yield Scene(path.stem, "stereo360", eyes, clip.fps, crop=1, settings=_TOP_BOTTOM)
        elif path.stem != "times-square":
            yield Scene(path.stem, "panorama", {"camera": clip}, clip.fps, crop=1)
    yield Scene("carried", "panorama", {"camera": walking(_FPS)}, _FPS, noise=2, crop=1)
    eyes = {"left": walking(_FPS, -0.04), "right": walking(_FPS, 0.04)}
    yield Scene("carried/stereo", "stereo360", eyes, _FPS, noise=2, crop=1)


def recordings(data):
    for path in _clips(data):
        if path.stem.endswith("-tb"):
            yield Recording(path.stem, "stereo360", {"packed": str(path)}, _TOP_BOTTOM)
        else:
            yield Recording(path.stem, "panorama", {"camera": str(path)})


def precision(data):
    """The tilt of the horizon as it is read after encoding, on each camera that stands still."""
    turns = [{"roll": 3}, {"pitch": -10}, {"yaw": 70, "pitch": 15, "roll": -20}]
    cases = [
        Case(f"{turn}", None, effect=turned(**turn), cameras="all", seconds=3.9, ends=False) for turn in turns
    ]
    lines = []
    for scene in scenes(data):
        if not scene.name.startswith(_MOVING):
            scene = replace(scene, settings=Settings(baseline_seconds=1, hold_seconds=60))
            outcomes = run_cases(scene, cases, ClipEncoder(ACCURACY_CACHE))
            read = [
                next(iter(each.status.cameras.values())).measures.get("tilt_degrees", np.inf)
                for each in outcomes
            ]
            lines.append([scene.name, *np.subtract(read, [tilt_degrees(rotation(**turn)) for turn in turns])])
    yield tabulate(lines, ["error of tilt (°)", *(case.name for case in cases)], floatfmt=".2f")
