"""Which cases are tried on which scenes."""

import inspect
import pkgutil
import zlib
from dataclasses import dataclass, replace
from importlib import import_module

from rigwatch.agent.tools.drill.cases import cases_for
from rigwatch.agent.tools.drill.scene import Shot
from rigwatch.pipeline.catalog.kinds import KINDS
from tests.bench import scenes as scene_modules

HALVES = ("tuning", "held-out")


def _small(scene):
    """Squeezed to 4:3, as a camera's substream is. A 360° or upright picture keeps its shape."""
    width, height = Shot(scene, next(iter(scene.footage)), 0).size
    keeps_shape = scene.kind in ("panorama", "stereo360") or height > width
    return replace(scene, size=(320, round(160 * height / width) * 2) if keeps_shape else (320, 240))


VARIANTS = {
    "plain": lambda scene: scene,
    "5fps": lambda scene: replace(scene, fps=min(scene.fps, 5.0)),
    "320x240": _small,
    "gray": lambda scene: replace(scene, gray=True),
    "crf30": lambda scene: replace(scene, crf=30),
}


def modules():
    names = sorted(module.name for module in pkgutil.iter_modules(scene_modules.__path__))
    return {name: import_module(f"{scene_modules.__name__}.{name}") for name in names}


def find(what, data, kinds=(), **options):
    """The `scenes` or `recordings` in the data folder. Modules named for other kinds are not asked."""
    asked = {"panorama" if kind == "stereo360" else kind for kind in kinds or KINDS}
    for name, module in modules().items():
        if (finder := getattr(module, what, None)) and (name in asked or name not in KINDS):
            takes_options = len(inspect.signature(finder).parameters) > 1
            yield from finder(data, **options) if takes_options else finder(data)


def halves(items):
    """The half of each (kind, name). Within a kind, places alternate in the order of their names."""
    items = {(item.kind, item.name) for item in items}
    places = {kind: sorted({name.split("/")[0] for k, name in items if k == kind}) for kind, _ in items}
    return {(kind, name): HALVES[places[kind].index(name.split("/")[0]) % 2] for kind, name in items}


@dataclass(frozen=True)
class Selection:
    kinds: tuple = ()
    scenes: tuple = ()
    cases: tuple = ()
    faults: tuple = ()
    variants: tuple = ()
    share: float = 1.0
    no_references: bool = False

    def takes(self, item):
        if self.no_references and getattr(item, "references", None):
            return False
        return (not self.kinds or item.kind in self.kinds) and _matches(item.name, self.scenes)

    def variant_names(self):
        return tuple(VARIANTS) if not self.variants or "all" in self.variants else self.variants

    def cases_of(self, scene, variant, rank):
        """Unless variants are asked for, they get the harmless cases only. `rank` is the scene's number."""
        return [
            case
            for case in cases_for(scene)
            if _matches(case.name, self.cases)
            and (not self.faults or (case.fault or "harmless") in self.faults)
            and (variant == "plain" or self.variants or not case.fault)
            and self._is_drawn(case, variant, rank)
        ]

    def _is_drawn(self, case, variant, rank):
        """Steps of the golden ratio spread each case evenly over the scenes, and over both halves."""
        return (zlib.crc32(f"{case.name} {variant}".encode()) / 2**32 + rank * 0.618034) % 1 < self.share


def _matches(name, parts):
    return not parts or any(part.lower() in name.lower() for part in parts)
