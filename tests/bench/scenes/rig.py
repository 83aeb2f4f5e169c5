"""Rigs: the real ones in DATA/multicam, views cut from single clips, and photo sets with their panoramas."""

import json
from dataclasses import replace
from functools import cache
from itertools import repeat
from pathlib import Path

import cv2
import numpy as np
from tabulate import tabulate

from rigwatch.agent.tools.drill.cases import cases_for
from rigwatch.agent.tools.drill.cases.rig import ghost
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.footage import Clip, read_photo
from rigwatch.agent.tools.drill.scene import Case, Recording, Scene
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.metrics.model import Model
from rigwatch.pipeline.metrics.siqe import picture_features, siqe_index
from tests.bench.cache import ACCURACY_CACHE
from tests.support.rigs import cut_rig, cut_views, harmless_cases

_CUTS = (
    # The clip, its cameras, the one that is struck, and how the stitched output is projected.
    ("fixed/campus-path.mp4", "ab", "a", None),
    ("fixed/city-avenue.mp4", "abc", "b", "flat"),
    ("fixed/dim-plaza.mp4", "ab", "b", None),
    ("fixed/freeway-roadworks.mp4", "abc", "c", "cylinder"),
    ("fixed/kerbside.mp4", "ab", "a", "flat"),
    ("fixed/motorway-evening.mp4", "ab", "b", None),
    ("fixed/river-rapids.mp4", "ab", "a", "cylinder"),
    ("fixed/room-table.mp4", "ab", "b", None),
    ("fpv/dash-freeway.mp4", "ab", "a", None),
    ("fpv/pan-patio.mp4", "ab", "b", None),
    ("fpv/walk-plaza-above.m4v", "ab", "a", "flat"),
    ("fpv/walk-sculpture.m4v", "abc", "a", None),
)
_SECONDS = {"court": 4, "lecture": 4, "panoptic-ball": 16.8, "plaza-two-views": 38}
_STARTS = {"panoptic-ball": (0, 1.5, 2.3), "football-pair": (0.16, 0)}
"""What puts a rig's files in step. Played to and fro, their offsets would change sign at each turn.

Those of `panoptic-ball` are from its source, and those of `football-pair` are as rigwatch reads them.
"""


def scenes(data, **clip_options):
    for folder in sorted((data / "multicam").glob("*/")):
        starts, seconds = _STARTS.get(folder.name, repeat(0)), _SECONDS.get(folder.name, 9.5)
        clips = {
            path.stem: Clip(path, start, seconds, **clip_options)
            for path, start in zip(sorted(folder.iterdir()), starts, strict=False)
        }
        yield Scene(folder.name, "rig", clips, fps=next(iter(clips.values())).fps, crop=0.92)
    for file, names, target, projection in _CUTS:
        if (data / file).exists():
            yield _cut_rig(Path(file).stem, Clip(data / file, **clip_options), names, target, projection)
    for folder in sorted((data / "stitching").glob("*/")):
        yield _photo_rig(folder)


def recordings(data):
    for folder in sorted((data / "multicam").glob("*/")):
        files = {path.stem: str(path) for path in sorted(folder.iterdir())}
        yield Recording(folder.name, "rig", files)
        if folder.name == "panoptic-ball":
            settings = Settings(synchronized=True)
            yield Recording(f"{folder.name}/synchronized", "rig", files, settings, ("out_of_sync",))


def _cut_rig(name, clip, names, target, projection):
    scene = Scene(name, "rig", cut_rig(clip, names, projection), fps=clip.fps, noise=1.0, target=target)
    return replace(scene, cases=(*cases_for(scene), *harmless_cases(clip, names, projection)))


def _photo_rig(folder):
    paths = sorted(folder.iterdir())[:3]
    photo = cache(lambda path: read_photo(path, 560))
    footage = {path.stem: lambda time, path=path: photo(path) for path in paths}
    panorama = cache(lambda: stitch([photo(path) for path in paths]))
    return Scene(
        folder.name, "rig", {**footage, "stitched": lambda time: panorama()}, fps=5, noise=2, crop=0.92
    )


def stitch(photos):
    """The panorama that OpenCV's stitcher makes, black padding and all."""
    cv2.setRNGSeed(0)
    stitcher = cv2.Stitcher.create()
    stitcher.setPanoConfidenceThresh(0.5)
    status, panorama = stitcher.stitch(photos)
    assert status == cv2.Stitcher_OK, status
    return panorama


def precision(data):
    yield from _delays(data)
    yield from _stitched_photos(data)
    yield from _authors_sample(data / "reference" / "siqe")


def _delays(data):
    """A delay of 200 ms, as it is read on cut rigs at the clips' own frame rates."""
    late = Case(
        "200 ms late, briefly", None, film=lambda s: s.at(s.time - 0.2).picture(), seconds=4.9, ends=False
    )
    rows = []
    for file in ("fixed/campus-path.mp4", "fixed/city-avenue.mp4", "fpv/walk-sculpture.m4v"):
        if (data / file).exists():
            clip = Clip(data / file, side=480, max_fps=30)
            scene = Scene(Path(file).stem, "rig", cut_views(clip, "ab"), fps=clip.fps, noise=1.0)
            [outcome] = run_cases(scene, [late], ClipEncoder(ACCURACY_CACHE))
            read = outcome.status.cameras["b"].measures.get("sync_offset_seconds", np.nan)
            rows.append((scene.name, 1000 / clip.fps, 1000 * read))
    yield tabulate(rows, ("scene", "one frame, ms", "200 ms is read as"), "github", floatfmt=".0f") + "\n"


def _stitched_photos(data):
    """SIQE's index of OpenCV's panoramas, as they are and with faults added."""
    faults = {
        "as stitched": lambda panorama: panorama,
        "ghost on a fifth": lambda panorama: ghost(0.5, 0.2)(panorama, None),
        "ghost all over": lambda panorama: ghost(0.5, 1)(panorama, None),
        "blur, σ 1": lambda panorama: cv2.GaussianBlur(panorama, (0, 0), 1),
        "blur, σ 2": lambda panorama: cv2.GaussianBlur(panorama, (0, 0), 2),
    }
    rows = []
    for folder in sorted((data / "stitching").glob("*/")):
        photos = [read_photo(path) for path in sorted(folder.iterdir())]
        views, panorama = picture_features(photos), stitch(photos)
        rows.append(
            (folder.name, *(siqe_index(views, picture_features([f(panorama)])) for f in faults.values()))
        )
    yield tabulate(rows, ("photos", *faults), "github", floatfmt=".1f") + "\n"


def _authors_sample(folder):
    if folder.exists():
        views = picture_features(read_photo(folder / f"{number}.jpg", None) for number in range(1, 6))
        panorama = picture_features([read_photo(folder / "stitched.jpg", None)])
        score = Model.from_json(json.loads((folder / "model.json").read_text())).predict(views - panorama)
        yield f"The authors' sample: {score:.2f} by their model, index {siqe_index(views, panorama):.1f}."
