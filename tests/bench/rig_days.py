"""Rigs, stereo pairs and 360° cameras cut from the webcams in DATA/days, played at their true pace.

    python -m tests.bench.rig_days DATA --webcam lake-garda-ir --first 20201215T12 --hours 24

Each snapshot fades into the next, except that a switch to or from night mode is a cut. The cameras of a
rig are cut from one picture, so they share its exposure, up to a fixed gain.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import av
import click
import cv2
import numpy as np
from tabulate import tabulate

from rigwatch.agent.tools.drill.footage import read_photo
from rigwatch.pipeline.catalog.faults import COMMON_FAULTS
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from tests.support.rigs import cut_rig, cut_views

HOUR = 3600
_WIDTH = 480
_LONGEST_FADE = 4500
_NOISE = 1.5
_X264 = {"preset": "ultrafast", "tune": "zerolatency", "g": "10", "crf": "26", "threads": "1"}


class Webcam:
    """The picture at a time since the first snapshot."""

    def __init__(self, folder, first):
        self._files = [path for path in sorted(folder.glob("*.jpg")) if path.stem >= first]
        if len(self._files) < 2:
            raise click.UsageError(f"{folder} has too few snapshots from {first!r} on")
        taken = [datetime.strptime(path.stem, "%Y%m%dT%H%M%S").timestamp() for path in self._files]
        self._times = [0.0, *np.cumsum(np.minimum(np.diff(taken), _LONGEST_FADE)).tolist()]
        self.seconds = self._times[-1]
        self._size = read_photo(self._files[0], _WIDTH).shape[1::-1]
        self._snapshot = lru_cache(2)(
            lambda index: cv2.resize(read_photo(self._files[index], _WIDTH), self._size)
        )

    def __call__(self, time):
        index = bisect_right(self._times, time) - 1
        before, after = self._snapshot(index), self._snapshot(index + 1)
        share = (time - self._times[index]) / (self._times[index + 1] - self._times[index])
        share *= _is_grey(before) == _is_grey(after)
        return cv2.addWeighted(before, 1 - share, after, share, 0)


def _is_grey(picture):
    return np.ptp(picture[::4, ::4], axis=2).mean() < 3


def _halves(wide):
    return {
        "a": lambda time: np.array_split(wide(time), 2, 1)[0],
        "b": lambda time: np.array_split(wide(time), 2, 1)[1],
    }


def _eyes(wide, border=cv2.BORDER_REFLECT):
    """The ground is nearer than the sky. Each eye is moved by half, so that both are as sharp."""

    def eye(side):
        def footage(time):
            picture = wide(time)
            matrix = np.array([[1, side * 4 / len(picture), side], [0, 1, 0]])
            return cv2.warpAffine(picture, matrix, picture.shape[1::-1], borderMode=border)

        return footage

    return {"left": eye(1), "right": eye(-1)}


def _mirrored(wide):
    """Beside its mirror image, so that the ends meet."""
    return _stretched(lambda time: np.hstack([wide(time), wide(time)[:, ::-1]]))


def _stretched(wide):
    return lambda time: cv2.resize(wide(time), sphere.WORKING_SIZE, interpolation=cv2.INTER_AREA)


def _rolled(degrees):
    def knock(picture):
        size = picture.shape[1::-1]
        matrix = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, 1)
        return cv2.warpAffine(picture, matrix, size, borderMode=cv2.BORDER_REFLECT)

    return knock


def _tilted(picture):
    return sphere.rotate(picture, sphere.rotation(roll=12))


@dataclass(frozen=True)
class Build:
    kind: str
    cameras: Callable
    knock: Callable
    """What a knock does to the picture of the last camera."""
    fault: str = "misaligned"


BUILDS = {
    "overlapping": Build("rig", lambda wide: cut_views(wide, "ab"), _rolled(2.5)),
    "apart": Build("rig", _halves, _rolled(2.5)),
    "stitched": Build("rig", lambda wide: dict(reversed(cut_rig(wide, "ab", "flat").items())), _rolled(2.5)),
    "stereo": Build("stereo", _eyes, _rolled(1.5)),
    "panorama": Build("panorama", lambda wide: {"dome": _mirrored(wide)}, _tilted, "tilted"),
    "open-ended": Build("panorama", lambda wide: {"dome": _stretched(wide)}, _tilted, "tilted"),
    "stereo360": Build("stereo360", lambda wide: _eyes(_mirrored(wide), cv2.BORDER_WRAP), _rolled(1.5)),
}


class Codec:
    """Adds sensor noise, and takes each picture through H.264."""

    def __init__(self, seed):
        self._rng = np.random.default_rng(seed)
        self._noise = np.rint(self._rng.standard_normal(1 << 20) * _NOISE).astype(np.int16)
        self._encoder, self._decoder = (
            av.CodecContext.create("libx264", "w"),
            av.CodecContext.create("h264", "r"),
        )
        self._decoder.thread_count, self._count = 1, 0

    def frame(self, picture, time):
        rows, columns = (side // 2 * 2 for side in picture.shape[:2])
        if not self._count:
            self._encoder.width, self._encoder.height, self._encoder.pix_fmt = columns, rows, "yuv420p"
            self._encoder.time_base, self._encoder.options = Fraction(1), _X264
        start = self._rng.integers(len(self._noise) - rows * columns)
        noise = cv2.merge([self._noise[start : start + rows * columns].reshape(rows, columns)] * 3)
        raw = av.VideoFrame.from_ndarray(cv2.add(picture[:rows, :columns], noise, dtype=cv2.CV_8U), "rgb24")
        raw.pts, self._count = self._count, self._count + 1
        [packet] = self._encoder.encode(raw)
        [decoded] = self._decoder.decode(packet)
        return Frame.from_array(decoded.to_ndarray(format="rgb24"), time, decoded.key_frame)


def play(build, webcam, seconds, every, outages=(), knock_at=None):
    """Gives the incidents, and the rig's quality and whether it was measurable at each frame."""
    footage = build.cameras(webcam)
    monitor = RigMonitor(RigSetup("days", build.kind, tuple(footage)), keep_all_incidents=True)
    codecs = {camera: Codec(seed) for seed, camera in enumerate(footage)}
    readings = []
    for time in np.arange(0, seconds, every).tolist():
        down = next((start for start, hours in outages if 0 <= time - start * HOUR < hours * HOUR), None)
        for camera, pictures in footage.items():
            if down is not None:
                monitor.mark_down(camera, down * HOUR, time, "No picture.")
                continue
            knocked = knock_at is not None and time >= knock_at and camera == list(footage)[-1]
            picture = build.knock(pictures(time)) if knocked else pictures(time)
            monitor.feed(camera, codecs[camera].frame(picture, time))
        status = monitor.status()
        whole = status.cameras["dome"] if build.kind == "panorama" else status
        if down is None and (knock_at is None or time < knock_at):
            readings.append((whole.measures.get("quality", np.nan), bool(whole.measurable)))
    return [each for each in monitor.incidents.all() if each.fault != "down"], np.array(readings)


def _row(build, incidents, readings, seconds, knock_at):
    own = [each for each in incidents if each.fault not in COMMON_FAULTS]
    right = [
        each for each in own if knock_at is not None and each.fault == build.fault and each.raised >= knock_at
    ]
    false = [(each.end or seconds) - each.raised for each in own if each not in right]
    knock = (
        ""
        if knock_at is None
        else f"{len(right)}, {'open' if right and right[-1].end is None else 'not open'}"
    )
    quality = np.nanpercentile(readings[:, 0], [50, 5])
    common = len(incidents) - len(own)
    return len(false), max(false, default=0) / 60, common, readings[:, 1].mean(), *quality, knock


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--webcam", "webcams", multiple=True, required=True, help="A folder of DATA/days.")
@click.option("--build", "builds", multiple=True, type=click.Choice(list(BUILDS)), help="Unset, all.")
@click.option("--first", default="", help="The name of the first snapshot, or its beginning.")
@click.option("--hours", type=click.FloatRange(0, min_open=True), default=24.0)
@click.option(
    "--every", type=click.FloatRange(0, min_open=True), default=60.0, help="Seconds between frames."
)
@click.option(
    "--outage", "outages", type=(float, float), multiple=True, help="Its start and length in hours."
)
@click.option(
    "--knock", type=click.FloatRange(0, min_open=True), help="The hour at which a camera is knocked."
)
def main(data, webcams, builds, first, hours, every, outages, knock):
    rows, knock_at = [], knock and knock * HOUR
    for name in webcams:
        webcam = Webcam(data / "days" / name, first)
        seconds = min(hours * HOUR, webcam.seconds)
        for title in builds or BUILDS:
            incidents, readings = play(BUILDS[title], webcam, seconds, every, outages, knock_at)
            for each in incidents:
                span = f"{each.raised / HOUR:.2f} to {(each.end or seconds) / HOUR:.2f} h"
                click.echo(
                    f"{name} {title}: {each.fault} on {each.camera or 'the rig'}, {span}. {each.detail}"
                )
            rows.append(
                (name, title, seconds / HOUR, *_row(BUILDS[title], incidents, readings, seconds, knock_at))
            )
    titles = ("webcam", "build", "hours", "false alarms", "longest, min", "common alarms", "measurable")
    click.echo(
        tabulate(rows, (*titles, "median quality", "5th percentile", "knock"), "github", floatfmt=".2f")
    )


if __name__ == "__main__":
    main()
