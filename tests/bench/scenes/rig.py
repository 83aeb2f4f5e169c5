"""Rigs: the real ones in DATA/multicam, views cut from single clips, and photo sets with their panoramas."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import cv2

from rigwatch.agent.drill.cases import cases_for
from rigwatch.agent.drill.footage import Clip, read_photo
from rigwatch.agent.drill.scene import Recording, Scene
from tests.support.rigs import cut_views, near_object_case, on_cylinder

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


def scenes(data, **clip_options):
    for folder in sorted((data / "multicam").glob("*/")):
        clips = {
            path.stem: Clip(path, seconds=4 if folder.name in ("court", "lecture") else 9.5, **clip_options)
            for path in sorted(folder.iterdir())
        }
        yield Scene(folder.name, "rig", clips, fps=next(iter(clips.values())).fps, crop=0.92)
    for file, names, target, projection in _CUTS:
        if (data / file).exists():
            yield _cut_rig(Path(file).stem, Clip(data / file, **clip_options), names, target, projection)
    for folder in sorted((data / "stitching").glob("*/")):
        yield _photo_rig(folder)


def recordings(data):
    for folder in sorted((data / "multicam").glob("*/")):
        yield Recording(folder.name, "rig", {path.stem: str(path) for path in sorted(folder.iterdir())})


def _cut_rig(name, clip, names, target, projection):
    footage = cut_views(clip, names)
    if projection:
        footage["stitched"] = clip if projection == "flat" else on_cylinder(clip)
    scene = Scene(name, "rig", footage, fps=clip.fps, noise=1.0, target=target)
    near = near_object_case(clip, names, "standing", 0), near_object_case(clip, names, "pacing", 0.07)
    return replace(scene, cases=(*cases_for(scene), *near))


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
