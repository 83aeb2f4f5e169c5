"""Streams like a real camera's, for each kind. Six seconds are encoded once, and their packets repeated."""

import pickle
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import av
import cv2

from rigwatch.agent.tools.demo.programme import glancing
from rigwatch.agent.tools.demo.raycast import Rays
from rigwatch.agent.tools.demo.town import PERIOD, Town
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, Take
from rigwatch.agent.tools.drill.coding import write_clip
from rigwatch.agent.tools.drill.effects import blur
from rigwatch.agent.tools.drill.footage import Clip, to_and_fro
from rigwatch.agent.tools.drill.forking import in_fork
from rigwatch.agent.tools.drill.scene import Case, Scene
from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.settings import Settings
from tests.bench.cache import SPEED_CACHE
from tests.bench.scenes.camera import VIDEO

_VERSION = 1
_HD = (1920, 1080)
_FOLDERS = {"camera": "fixed", "first_person": "fpv"}


@dataclass(frozen=True)
class Material:
    kind: str
    size: tuple[int, int]
    """Of each camera."""
    megabits: float
    fps: int = 30
    real: Path | None = None
    """A real clip to enlarge, instead of the generated town."""
    blur: float = 0.0
    """σ as a share of the height."""

    @property
    def layout(self):
        return "top_bottom" if self.kind == "stereo360" else None

    @property
    def options(self):
        return ["--kind", self.kind, *(["--layout", self.layout] if self.layout else [])]

    @property
    def name(self):
        footage = self.real.stem if self.real else "town-by-four" if self.kind == "rig" else "town"
        footage += f"-{self.blur}" if self.blur else ""
        return f"{_VERSION}-{self.kind}-{self.size[0]}x{self.size[1]}-{self.fps}-{self.megabits}-{footage}"

    def describe(self):
        streams, height = len(self.period()), self.size[1] * (2 if self.layout else 1)
        megabits = sum(len(each.data) for coded in self.period().values() for each in coded) * 8e-6 / PERIOD
        return f"{streams} × {self.size[0]}x{height}p{self.fps}, {megabits / streams:.1f} Mbit/s"

    def period(self):
        """The coded pictures of each source."""
        path = SPEED_CACHE / f"{self.name}-2.pickle"  # The number rises when the pickled classes move.
        if not path.exists():
            SPEED_CACHE.mkdir(parents=True, exist_ok=True)
            coded = in_fork(self._encode)
            path.write_bytes(pickle.dumps(coded))
        return pickle.loads(path.read_bytes())

    def write(self, folder, seconds):
        """A file for each source, of about this length."""
        starts = range(0, max(seconds - PERIOD + 1, 1), PERIOD)
        return {
            name: write_clip(
                [each._replace(time=start + each.time) for start in starts for each in coded],
                Path(folder, f"{name}-{seconds}.ts"),
            )
            for name, coded in self.period().items()
        }

    def _encode(self):
        scene = Scene(self.name, self.kind, self._footage(), self.fps, 2, 1, Settings(layout=self.layout))
        options = {
            "b": str(round(self.megabits * 1e6)),
            "preset": "veryfast" if self.size[0] <= 1920 else "superfast",
        }
        case = Case("at a set bit rate", None, encoder=options, cameras="all", seconds=PERIOD)
        case = replace(case, effect=blur(self.blur)) if self.blur else case
        return ClipEncoder().film(Take(scene, case), [0, PERIOD]).sources

    def _footage(self):
        if self.real:
            clip = Clip(self.real, side=None, max_fps=1000)
            enlarged = _resized(
                lambda time: clip(to_and_fro(time, PERIOD / 2) * self.fps / clip.fps), self.size
            )
            return {"camera": enlarged}
        town, drawn = Town(), min(self.size[0], 3840)
        if self.kind == "first_person":
            return {"camera": glancing(town, self.size)}
        rays = {
            "camera": lambda: {"camera": Rays.pinhole(self.size, (0, 0), 5, 80)},
            "rig": lambda: {
                f"camera{n}": Rays.pinhole(self.size, (0, 0), 40 * n - 100, 70) for n in (1, 2, 3, 4)
            },
            "stereo": lambda: {
                e: Rays.pinhole(self.size, (x, 0), 0, 75) for e, x in zip(EYES, (-0.06, 0.06), strict=True)
            },
            "panorama": lambda: {"camera": Rays.sphere(drawn)},
            "stereo360": lambda: {e: Rays.sphere(drawn, x) for e, x in zip(EYES, (-0.06, 0.06), strict=True)},
        }[self.kind]()
        return {name: _resized(town.footage(each, remember=False), self.size) for name, each in rays.items()}


def standard(kind, data=None):
    """1080p30 at 4 Mbit/s for each flat camera, and 3840x1920 at 16 Mbit/s for the whole of a 360° stream."""
    if kind in ("panorama", "stereo360"):
        return Material(kind, (3840, 1920 if kind == "panorama" else 960), 16)
    return Material(kind, _HD, 4, real=_largest(data / _FOLDERS[kind]) if data and kind in _FOLDERS else None)


SMALL = Material("camera", (640, 360), 0.5, 10)


@cache
def _largest(folder):
    def width(path):
        with av.open(path) as container:
            return container.streams.video[0].width

    return max(sorted(path for path in folder.glob("*") if path.suffix in VIDEO), key=width, default=None)


def _resized(footage, size):
    return lambda time: cv2.resize(footage(time), size, interpolation=cv2.INTER_CUBIC)
