from collections import defaultdict
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.multiview.delay import PairDelay
from rigwatch.pipeline.multiview.sync import Synchronizer
from rigwatch.pipeline.multiview.sync_report import SyncReport
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.pacing import Pacer
from rigwatch.pipeline.vision.motion import DelayScores
from tests.support.scenes import gray_photo, with_noise

BACKGROUND = gray_photo(size=(160, 90))


def walkers(time):
    picture = BACKGROUND.copy()
    for number, (x, y, pace) in enumerate(np.random.default_rng(1).random((6, 3)).tolist()):
        place = 80 + 70 * np.sin(6 * x + (0.4 + pace) * time), 45 + 35 * np.sin(6 * y + (1.3 - pace) * time)
        cv2.circle(
            picture, [round(16 * each) for each in place], 16 * 5, 255 * (number % 2), -1, cv2.LINE_AA, 4
        )
    return picture


class Rig:
    def __init__(self, **rates):
        self.rates, self.time, self.rng = rates, 0, np.random.default_rng(0)
        self.sync = Synchronizer(
            rates, lambda frame: frame.time, SimpleNamespace(troubled=lambda camera: False)
        )
        self.pacers = {camera: Pacer(2.0) for camera in rates}
        for pair in zip(rates, list(rates)[1:], strict=False):
            self.sync.link(*pair)

    def play(self, seconds, scene=walkers, **others):
        """`others` gives a camera's own scene. The offsets and levels of the last 2 s are kept."""
        start, self.time = self.time, self.time + seconds
        self.offsets, self.levels = defaultdict(list), defaultdict(list)
        frames = [(n / fps, c) for c, fps in self.rates.items() for n in range(start * fps, self.time * fps)]
        for time, camera in sorted(frames):
            frame = Frame.from_array(with_noise(others.get(camera, scene)(time), self.rng), time)
            for moment in self.sync.add(camera, frame, self.pacers[camera].is_due(time)):
                self.moment = moment
                for each in SyncReport(None, synchronized=False).observe(self.sync.follow()):
                    if time > self.time - 2:
                        self.offsets[each.subject].append(each.measures["sync_offset_seconds"])
                        self.levels[each.subject] += [item.level for item in each.evidence.values()]
        return self

    @property
    def accused(self):
        return {camera for camera, levels in self.levels.items() if np.median(levels) >= 1}


def late(seconds):
    return lambda time: walkers(time - seconds)


@pytest.mark.parametrize("culprit", "abc")
def test_a_delay_of_200_ms_is_read_to_a_frame_and_blamed(culprit):
    rig = Rig(a=25, b=15, c=30).play(5).play(5, **{culprit: late(0.2)})
    assert rig.accused == {culprit}
    for camera in "abc":
        assert rig.offsets[camera]
        assert rig.offsets[camera] == pytest.approx(
            [0.2 * (camera == culprit)] * len(rig.offsets[camera]), abs=1 / 30
        )


@pytest.mark.parametrize("culprit", "ab")
def test_of_two_cameras_the_late_one_is_blamed(culprit):
    assert Rig(a=10, b=10).play(5).play(5, **{culprit: late(0.2)}).accused == {culprit}


def test_a_large_usual_offset_is_no_fault_and_frames_are_paired_by_it():
    rig = Rig(a=10, b=10).play(10, b=late(1.7))
    assert np.median(rig.offsets["b"]) == pytest.approx(1.7, abs=0.05)
    assert max(rig.levels["b"]) < 0.3
    assert rig.moment.pictures["b"] - rig.moment.pictures["a"] == pytest.approx(1.7, abs=0.05)
    assert rig.play(5, b=late(1.9)).accused == {"b"}


def test_a_reconnect_brings_a_new_usual_offset():
    rig = Rig(a=10, b=10).play(5)
    rig.sync.interrupt("b")
    assert not rig.play(8, b=late(0.9)).accused
    assert np.median(rig.offsets["b"]) == pytest.approx(0.9, abs=0.05)


def test_clocks_that_drift_apart_slowly_are_no_fault():
    rig = Rig(a=10, b=10).play(5)
    rig.time += 3600
    assert not rig.play(7, b=late(0.3)).accused
    assert max(rig.levels["b"]) < 0.3


def test_a_shifted_view_is_not_a_late_one():
    rig = Rig(a=15, b=15).play(5).play(5, b=lambda time: np.roll(walkers(time), 7, axis=1))
    assert max(rig.levels["a"] + rig.levels["b"]) < 0.3


def test_a_still_scene_under_a_ticking_clock_says_nothing():
    def clock(time):
        return cv2.putText(BACKGROUND.copy(), f"{int(time):02}", (5, 25), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 0, 2)

    assert not Rig(a=15, b=15).play(8, clock, b=lambda time: clock(time + 0.4)).offsets


@pytest.mark.parametrize(("rivals", "reading"), [(0.05, 0.2), (0.25, 0)])
def test_a_low_peak_is_a_delay_only_if_it_stands_alone(monkeypatch, rivals, reading):
    delays = np.arange(-9, 10) / 15
    correlation = DelayScores(delays, np.maximum(0.38 - 2 * np.abs(delays - 0.2), rivals))
    monkeypatch.setattr("rigwatch.pipeline.multiview.delay.compare_motion", lambda *arguments: correlation)
    history = SimpleNamespace(interval=1 / 15)
    pair = PairDelay((history, history), (None, None))
    pair.update(10)
    assert pair.reading == pytest.approx(reading)
