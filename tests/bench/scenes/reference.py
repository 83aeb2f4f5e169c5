"""Every fixed and moving clip against a reference stream, each with a delay and a size of its own."""

from collections import deque
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from tabulate import tabulate

from rigwatch.agent.sources.reader import open_source
from rigwatch.agent.sources.source import Source
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, Take
from rigwatch.agent.tools.drill.clip_encoder import write_clip as write_coded
from rigwatch.agent.tools.drill.footage import Clip, sample_photo, still
from rigwatch.agent.tools.drill.scene import Case, Reference, Scene
from rigwatch.agent.tools.offline import play
from rigwatch.pipeline.monitor import RigMonitor
from tests.bench.cache import ACCURACY_CACHE
from tests.bench.scenes.camera import VIDEO

_REFERENCES = (
    Reference(2.0),
    Reference(0.0, 1.5),
    Reference(0.6, 0.75),
    Reference(1.2),
    Reference(0.2, 1.25),
)
_STARVED = Case("QP 42", "degraded", encoder={"qp": "42"}, seconds=12)


def scenes(data, **clip_options):
    references = cycle(_REFERENCES)
    for folder, kind in (("fixed", "camera"), ("fpv", "first_person")):
        for path in sorted(path for path in (data / folder).glob("*") if path.suffix.lower() in VIDEO):
            clip = Clip(path, **clip_options)
            yield _scene(path.stem, kind, clip, next(references), fps=clip.fps)
    yield _scene("photo-flower", "camera", still(sample_photo("flower")), Reference(1.0), noise=2.5)


def _scene(name, kind, footage, reference, **options):
    return Scene(
        f"{name}/reference", kind, {"camera": footage}, crop=1, references={"camera": reference}, **options
    )


def precision(data):
    """Streams that are at QP 42 from their first frame: when `degraded` is raised, and the delay as read."""
    lines = []
    for scene in scenes(data):
        monitor = _played(scene)
        raised = [each.raised for each in monitor.incidents.all() if each.fault == "degraded"]
        measures = monitor.status().cameras["camera"].measures
        delay = round(scene.references["camera"].ahead * scene.fps) / scene.fps
        readings = [
            measures.get(name) for name in ("reference_delay_seconds", "reference_lost_detail", "psnr")
        ]
        lines.append((scene.name, raised[0] if raised else "MISSED", delay, *readings))
    headers = "at QP 42 from the start", "raised (s)", "delay (s)", "read as", "lost detail", "PSNR"
    yield tabulate(lines, headers, "github", floatfmt=".2f", missingval="none")


def _played(scene):
    films = ClipEncoder(ACCURACY_CACHE).film(Take(scene, _STARVED), [0, 12])
    monitor = RigMonitor(scene.setup)
    with TemporaryDirectory() as folder:
        files = films.map(
            lambda name, coded: Source.parse(str(write_coded(coded, Path(folder, f"{name}.ts"))))
        )
        with (
            open_source(files.sources["camera"]) as test,
            open_source(files.references["camera"]) as original,
        ):
            deque(play(monitor, {"camera": test}, {"camera": original}), maxlen=0)
    return monitor
