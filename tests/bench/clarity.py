"""The figures of docs/scores.md: `python -m tests.bench.clarity DATA [--section NAME] [--without NAME]`."""

import argparse
import csv
import statistics
import time
from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np
from tabulate import tabulate

from rigwatch.agent.sources.reader import read_packets
from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, Take
from rigwatch.agent.tools.drill.coding import encode, to_packet
from rigwatch.agent.tools.drill.footage import Clip, read_photo
from rigwatch.agent.tools.drill.scene import Case, Scene
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.agent.tools.offline import play
from rigwatch.agent.tools.study.videos import open_recording, timed_frames
from rigwatch.pipeline.checks.common.from_start import FromStart
from rigwatch.pipeline.metrics import clarity
from rigwatch.pipeline.metrics.no_reference.assessment import assess
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame
from tests.bench.cache import ACCURACY_CACHE
from tests.bench.scenes.camera import VIDEO, fixed_clips, fixed_scene
from tests.support.scenes import with_noise

SIDE = 640
LADDERS = {
    "blur, % of the height": {each: {"signal": fx.blur(each / 100)} for each in (0.2, 0.4, 0.8, 1.6, 3)},
    "noise, σ": {each: {"signal": fx.noise(each)} for each in (5, 10, 20, 35)},
    "CRF": {each: {"encoder": {"crf": str(each)}} for each in (30, 37, 43, 51)},
}
FROM_START = {
    ("blurred", "σ 0.8%"): ({"overlay": fx.blur(0.008)}, None),
    ("noisy", "σ 20"): ({"overlay": fx.noise(20)}, None),
    ("blocky", "CRF 47"): ({}, {"crf": "47", "preset": "veryfast", "tune": "film", "bf": "0"}),
    ("blocky", "CRF 47, no look-ahead"): ({}, {"crf": "47"}),
}
TIE = 0.01


def ladders(data, without):
    """Each harm begins after a healthy baseline, and is applied before the encoder."""
    scores = defaultdict(list)
    for path in fixed_clips(data):
        scene = fixed_scene(path, side=SIDE)
        changes = [{}, *(change for steps in LADDERS.values() for change in steps.values())]
        cases = [Case(f"rung {n}", None, seconds=4.9, ends=False, **each) for n, each in enumerate(changes)]
        outcomes = run_cases(scene, cases, ClipEncoder(ACCURACY_CACHE))
        found = {
            "quality": [each.status.cameras["camera"].measures["quality"] for each in outcomes],
            "clarity": [_clarity_under(Take(scene, case)) for case in cases],
        }
        for score, (healthy, *rest) in found.items():
            for name, steps in LADDERS.items():
                scores[score, name].append((path.stem, [healthy, *(rest.pop(0) for _ in steps)]))
    rows = []
    for (score, name), scenes in scores.items():
        values, steps = np.array([each for _, each in scenes]), list(LADDERS[name])
        rises = np.diff(values)
        wrong = [f"{scenes[i][0]} +{rises[i, j]:.2f} at {steps[j]}" for i, j in np.argwhere(rises > TIE)]
        medians = " ".join(f"{each:.2f}" for each in np.median(values, axis=0))
        rows.append(
            (score, f"{name}: none, {steps}", medians, f"{len(wrong)} of {rises.size}", "; ".join(wrong))
        )
    yield tabulate(rows, ("score", "ladder", "medians", f"steps that rise by over {TIE}", ""), "github")
    healthy = [each[0] for _, each in scores["quality", "CRF"]]
    yield f"\nHealthy quality: {min(healthy):.2f} to {max(healthy):.2f}."


def from_start(data, without):
    """Whole runs of the monitor, which must name the fault within 8 s and nothing else."""
    rows = []
    for folder, kind in (("fixed", "camera"), ("fpv", "first_person")):
        missed, paths = defaultdict(list), sorted((data / folder).glob("*"))
        for path in paths:
            clip = Clip(path, side=SIDE)
            for (fault, form), (change, encoder) in FROM_START.items():
                scene = replace(Scene(path.stem, kind, {"camera": clip}, fps=clip.fps, crop=1), **change)
                if encoder:
                    coded = encode(_pictures(Take(scene), round(8 * scene.fps)), scene.fps, encoder)
                else:
                    coded = ClipEncoder(ACCURACY_CACHE).film(Take(scene), [0, 8]).sources["camera"]
                monitor = RigMonitor(scene.setup)
                deque(play(monitor, {"camera": read_packets(map(to_packet, coded))}, {}), maxlen=0)
                if (raised := [each.fault for each in monitor.incidents.all()]) != [fault]:
                    missed[fault, form].append(f"{path.stem} ({', '.join(raised) or 'nothing'})")
        rows += [
            (kind, *harm, f"{len(paths) - len(missed[harm])} of {len(paths)}", "; ".join(missed[harm]))
            for harm in FROM_START
        ]
    yield tabulate(rows, ("kind", "fault", "form", "named", "missed"), "github")


def healthy(data, without):
    """Any evidence at all counts here, though an alarm needs it to last for 5 s."""
    counts, found, rng = Counter(), [], np.random.default_rng(0)
    for path in sorted(data.rglob("*")):
        if {*without, "mos", "reference", "homography"}.intersection(path.relative_to(data).parts):
            continue
        if path.suffix in (".jpg", ".png"):
            picture = read_photo(path, 2048)
            picture = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
            pictures = [(index / 10, with_noise(picture, rng)) for index in range(2)]
            trials = {
                "pictures": [Frame.from_array(picture, index) for index in range(2)],
                "pictures with noise of σ 2, at CRF 26": _coded(pictures, 10, crf="26", preset="ultrafast"),
            }
            found += [(path, name, *faults) for name, each in trials.items() if (faults := _faults(each))]
            counts.update(list(trials))
        elif path.suffix in {*VIDEO, ".mjpeg"}:
            with open_recording(path) as reader:
                frames = (frame for _, frame in takewhile(lambda each: each[0] < 10, timed_frames(reader)))
                found += [(path, "clips", *faults)] if (faults := _faults(frames)) else []
            counts["clips"] += 1
    for name, count in counts.items():
        hits = [f"{path.relative_to(data)} {faults}" for path, group, *faults in found if group == name]
        yield f"{name}: evidence on {len(hits)} of {count}. {'; '.join(hits)}"


def misting(data, without):
    """From 9 to 15 o'clock, so that the length of the day plays no part."""
    with (data / "days" / "labels.tsv").open(encoding="utf-8") as file:
        labels = [row for row in csv.DictReader(file, delimiter="\t") if row["name"] == "katkam-misting"]
    scores = defaultdict(list)
    for path in sorted((data / "days" / "katkam-misting").glob("*.jpg")):
        if "09" <= path.stem[9:11] <= "15":
            notes = (
                r["note"] for r in labels if r["state"] == "blurred" and r["first"] <= path.stem <= r["last"]
            )
            scores[next(notes, "clear")].append(clarity(read_photo(path)))
    rows = [(note, len(each), statistics.median(each)) for note, each in scores.items()]
    yield tabulate(rows, ("window (model-labelled)", "pictures", "median clarity"), "github", floatfmt=".2f")


def cost(data, without):
    clip = Clip(data / "fixed" / "motorway-evening.mp4", side=None, max_fps=30)
    pictures = ((index / 30, cv2.resize(clip(index / clip.fps), (1920, 1080))) for index in range(60))
    coded = encode(pictures, 30, {"crf": "23"})
    shares = []
    for _ in range(5):
        start = time.process_time()
        frames = [each for each in read_packets(map(to_packet, coded)) if isinstance(each, Frame)]
        decoding = (time.process_time() - start) / len(frames) * 300
        assess(frames[0])
        frames[-1].gray()
        start = time.process_time()
        assess(frames[-1])
        reading = time.process_time() - start
        shares.append((reading / decoding, reading))
    share, reading = statistics.median_low(shares)
    yield f"One reading of 1080p takes {1000 * reading:.1f} ms, or {share:.3f} of decoding 10 s at 30 fps."


def _pictures(take, count):
    times = (index / take.scene.fps for index in range(count))
    return ((each, take.picture("camera", each)) for each in times)


def _clarity_under(take):
    frames = _coded(_pictures(take, 8), take.scene.fps, **(take.case.encoder or {"crf": str(take.scene.crf)}))
    return statistics.median(assess(frame).clarity for frame in frames[1::3])


def _coded(pictures, fps, **options):
    events = read_packets(map(to_packet, encode(pictures, fps, options)))
    return [each for each in events if isinstance(each, Frame)]


def _faults(frames):
    check = FromStart()
    return {
        fault
        for frame in frames
        for fault, item in check.observe(SampledFrame(frame, 0)).items()
        if item.level
    }


SECTIONS = {each.__name__: each for each in (ladders, from_start, healthy, misting, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--section", action="append", choices=SECTIONS)
    parser.add_argument("--without", action="append", default=[], help="a folder to leave unopened")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    for section in arguments.section or SECTIONS:
        print(
            f"\n## {section}\n", *SECTIONS[section](arguments.data, arguments.without), sep="\n", flush=True
        )
