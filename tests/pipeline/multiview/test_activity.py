"""Delays between cameras that see one space from different sides."""

from collections import defaultdict
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.multiview.sync import Synchronizer
from rigwatch.pipeline.multiview.sync_report import SyncReport
from rigwatch.pipeline.sample.frame import Frame

FPS = 10


def stage(seed):
    """Three balls that are thrown about at random, as a camera sees them from an angle."""
    paths = np.random.default_rng(seed).uniform(-1, 1, (3, 3, 200))

    def picture(angle, time):
        picture = np.full((72, 128), 90, np.uint8)
        for path in paths:
            x, y, z = (np.interp((1.7 - 0.13 * seed) * time + 10, np.arange(200), each) for each in path)
            centre = 64 + 40 * (x * np.cos(angle) + y * np.sin(angle)), 36 + 25 * z
            cv2.circle(picture, [round(16 * each) for each in centre], 16 * 8, 220, -1, cv2.LINE_AA, 4)
        return picture

    return picture


def watch(second, seconds, synchronized=False):
    """The second camera's offsets and levels, with their times."""
    context = SimpleNamespace(troubled=lambda camera: False)
    sync = Synchronizer("ab", lambda frame: None, context)
    sync.link_by_activity()
    heard, first = defaultdict(list), stage(0)
    for index in range(seconds * FPS):
        time = index / FPS
        for camera, picture in (("a", first(0, time)), ("b", second(time))):
            for _ in sync.add(camera, Frame.from_array(picture, time), index % 5 == 0):
                for each in SyncReport(context, synchronized).observe(sync.follow()):
                    if each.subject == "b":
                        heard["offsets"] += each.measures.values()
                        heard["levels"] += [item.level for item in each.evidence.values()]
    return heard


SCENE = stage(0)


@pytest.mark.parametrize("synchronized", [False, True])
def test_a_delay_from_the_start_is_shown_and_is_a_fault_only_in_a_synchronized_rig(synchronized):
    heard = watch(lambda time: SCENE(1.6, time - 0.8), 32, synchronized)
    assert heard["offsets"] == pytest.approx([0.8] * len(heard["offsets"]), abs=0.06)
    assert {level >= 1 for level in heard["levels"]} == {synchronized}


def test_a_delay_that_begins_later_is_a_fault():
    heard = watch(lambda time: SCENE(1.6, time - 0.5 * (time > 30)), 46)
    assert heard["levels"][0] < 0.5 and heard["levels"][-1] > 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_cameras_that_see_different_things_have_no_delay(seed):
    other = stage(seed)
    assert not watch(lambda time: other(0, time), 30, True)
