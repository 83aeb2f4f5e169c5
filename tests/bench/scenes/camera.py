"""Fixed cameras: every clip in DATA/fixed, the tampering in DATA/tamper, and three generated scenes."""

import statistics
from dataclasses import replace

import cv2
import numpy as np
from tabulate import tabulate

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.footage import Clip, sample_photo, still, to_and_fro
from rigwatch.agent.tools.drill.scene import Case, Recording, Scene
from rigwatch.agent.tools.drill.trial import run_cases
from tests.bench.cache import ACCURACY_CACHE

VIDEO = {".mp4", ".m4v", ".mov", ".mkv", ".avi", ".ts", ".webm"}
_UNTOUCHED = (Case("untouched", None, seconds=20.5),)


def fixed_clips(data):
    return sorted(path for path in (data / "fixed").glob("*") if path.suffix.lower() in VIDEO)


def fixed_scene(path, **options):
    clip = Clip(path, **options)
    return Scene(path.stem, "camera", {"camera": clip}, fps=clip.fps)


def scenes(data, **clip_options):
    yield from (fixed_scene(path, **clip_options) for path in fixed_clips(data))
    yield Scene("photo-china", "camera", {"camera": still(sample_photo("china"))}, noise=2.5)
    yield Scene("straight-edges", "camera", {"camera": still(_tiles())}, noise=2, crop=1, cases=_UNTOUCHED)
    yield Scene("bare-wall", "camera", {"camera": still(bare_wall())}, noise=2, crop=1, cases=_UNTOUCHED)
    if (path := data / "tamper" / "bikes-covered.mp4").exists():
        yield _bikes(Clip(path, side=640))


def recordings(data):
    for path in fixed_clips(data):
        yield Recording(path.stem, "camera", {"camera": str(path)})
    if (path := data / "tamper" / "ir-corridor-turned.mp4").exists():
        # A hand covers it at 64.7 s, and from 67 s it is turned to the ceiling.
        yield Recording(path.stem, "camera", {"camera": str(path)}, faults=("moved", "obstructed"), onset=67)


def precision(data):
    """Roll and shear as they are read after the warp and the encoding, on every fixed camera."""
    truths = [("roll_degrees", each) for each in (-10, -3, 0.5, 6)] + [
        ("shear", each) for each in (-0.1, 0.02, 0.06)
    ]
    cases = [
        Case(f"{name} {truth}", None, film=warped(name, truth), seconds=4.9, ends=False)
        for name, truth in truths
    ]
    errors, lines = {"roll_degrees": [], "shear": []}, []
    for path in fixed_clips(data):
        own = {name: [] for name in errors}
        outcomes = run_cases(replace(fixed_scene(path), crop=0.76), cases, ClipEncoder(ACCURACY_CACHE))
        for (name, truth), outcome in zip(truths, outcomes, strict=True):
            reading = outcome.status and outcome.status.cameras["camera"].measures.get(name)
            own[name].append(np.inf if reading is None else abs(reading - truth))
            errors[name].append(own[name][-1])
        lines.append(_errors(path.stem, own))
    if lines:
        headers = ("scene", "roll, median error (°)", "largest", "shear, median error", "largest")
        yield tabulate(
            [*lines, _errors("all", errors)], headers, "github", floatfmt=("", ".3f", ".3f", ".4f", ".4f")
        )
        yield "\nA warp that gave no reading counts as an error of inf."


def _errors(name, errors):
    return name, *(summary(values) for values in errors.values() for summary in (statistics.median, max))


def warped(name, amount):
    """Built without rigwatch's own geometry, so that a wrong sign there cannot cancel out."""

    def film(shot):
        x, y = (np.array(shot.size) - 1) / 2
        if name == "shear":
            return shot.picture(np.array([[1, amount, -amount * y], [0, 1, 0], [0, 0, 1]]))
        return shot.picture(np.vstack([cv2.getRotationMatrix2D((x, y), amount, 1), [0, 0, 1]]))

    return film


def _bikes(clip):
    """Healthy for 2 s, which is played to and fro. Bubble wrap then slides in, and covers all from 3.9 s."""

    def film(shot):
        time = 1.0 + shot.elapsed
        return clip(time if time < 3.9 else 3.9 + to_and_fro(time - 3.9, 0.3))

    covered = Case(
        "really covered",
        "obstructed",
        film=film,
        delay=2,
        seconds=12.5,
        ends=False,
        also=("blurred", "moved"),
    )
    healthy = {"camera": lambda time: clip(to_and_fro(time, 2.0))}
    return Scene("bikes-covered", "camera", healthy, fps=clip.fps, crop=1, cases=(covered,))


def _tiles():
    """Flat tiles whose edges all lie on the encoder's own grid."""
    shades = np.random.default_rng(0).integers(70, 200, (22, 20, 1), np.uint8).repeat(3, axis=2)
    return cv2.resize(shades, (640, 352), interpolation=cv2.INTER_NEAREST)


def bare_wall():
    return fx.lit(np.full((360, 640, 3), (150, 145, 135), np.uint8), 0.7 + 0.45 * fx.spot(0.3, 0.3, 0.5))
