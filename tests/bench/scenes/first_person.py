"""Moving cameras: every clip in DATA/fpv, and one eye of the car in DATA/stereo."""

import statistics

import cv2
import numpy as np
from tabulate import tabulate

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.footage import Clip
from rigwatch.agent.tools.drill.scene import Case, Recording, Scene, Shot
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.lvi import lvi
from tests.bench.cache import ACCURACY_CACHE
from tests.bench.scenes.camera import VIDEO, warped

_TRUTHS = (("roll_degrees", 15), ("roll_degrees", -8), ("shear", 0.14), ("shear", -0.08))
_BLURS = (0.5, 1, 2, 4)
_WARPS = ({"roll_degrees": 10}, {"roll_degrees": -20}, {"shear": 0.1}, {"shear": -0.2})


def _clips(data):
    paths = sorted(path for path in (data / "fpv").glob("*") if path.suffix.lower() in {*VIDEO, ".mjpeg"})
    car = data / "stereo" / "kitti-street" / "left.mp4"
    return {path.stem: path for path in paths} | ({"kitti-car": car} if car.exists() else {})


def scenes(data, **clip_options):
    for name, path in _clips(data).items():
        clip = Clip(path, **{"side": 1000, **clip_options})
        yield Scene(name, "first_person", {"camera": clip}, fps=clip.fps, crop=0.7)


def recordings(data):
    for name, path in _clips(data).items():
        yield Recording(name, "first_person", {"camera": str(path)})


def precision(data):
    """Roll and shear ten seconds after they were added, and LVI under blur, roll and shear."""
    rows = [(scene.name, *_reading_errors(scene), *_lvi_response(scene)) for scene in scenes(data)]
    if rows:
        headers = (
            "scene",
            "roll error (°)",
            "shear error",
            *(f"LVI, σ {each}" for each in _BLURS),
            "LVI moved",
        )
        yield tabulate(rows, headers, "github", floatfmt=("", ".1f", ".3f", *[".2f"] * len(_BLURS), ".3f"))
        yield "\nErrors are the largest of two amounts, against the untouched clip. No reading counts as inf."


def _reading_errors(scene):
    cases = [Case(f"{name} {truth}", None, film=warped(name, truth), ends=False) for name, truth in _TRUTHS]
    outcomes = run_cases(scene, [Case("as it is", None, ends=False), *cases], ClipEncoder(ACCURACY_CACHE))
    plain, *readings = (outcome.status.cameras["camera"].measures for outcome in outcomes)
    errors = {"roll_degrees": [], "shear": []}
    for (name, truth), reading in zip(_TRUTHS, readings, strict=True):
        errors[name].append(abs(reading.get(name, np.inf) - plain.get(name, -np.inf) - truth))
    return map(max, errors.values())


def _lvi_response(scene):
    """Median LVI for each blur over three frames, and the most that any warp moved it from 1."""
    shots = [Shot(scene, "camera", time) for time in (0, 2, 4)]
    blurred = [
        statistics.median(_lvi(shot, cv2.GaussianBlur(shot.picture(), (0, 0), sigma)) for shot in shots)
        for sigma in _BLURS
    ]
    return *blurred, max(abs(_lvi(shot, fx.view(shot, **pose)) - 1) for shot in shots for pose in _WARPS)


def _lvi(shot, test):
    try:
        return lvi(*(cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (shot.picture(), test))).lvi
    except Unmeasurable:
        return np.inf
