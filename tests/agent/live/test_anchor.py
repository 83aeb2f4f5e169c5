"""Cameras and readers are simulated, so that days pass in a moment."""

import random
from itertools import pairwise

import pytest

from rigwatch.agent.live.anchor import Anchor


def read(anchor, seconds, arrival, fps=10, decode=0.001, stamp=lambda captured: captured):
    """Each settled frame as (captured, read, its place on the timeline)."""
    now, placed = 0.0, []
    for index in range(round(seconds * fps)):
        captured = index / fps
        now = max(now, arrival(captured)) + (0.0001 if anchor.catching_up else decode)
        anchor.observe(stamp(captured), now)
        if anchor.settled:
            placed.append((captured, now, anchor.time_of(stamp(captured))))
            if anchor.delivery != "pushed":
                now = max(now, placed[-1][2])
    return placed


def lags(placed):
    return [now - time for _, now, time in placed]


@pytest.mark.parametrize("opening", [0.1, 1.0, 3.0])
def test_cameras_share_a_timeline_however_long_each_took_to_open(opening):
    placed = read(Anchor("pushed"), 10, lambda captured: max(captured + 0.05, opening))
    assert [time - captured for captured, _, time in placed] == pytest.approx([0.05] * len(placed), abs=0.005)
    assert placed[0][0] < opening + 0.5


@pytest.mark.parametrize("drift", [-1e-3, -1e-4, 1e-4, 1e-3])
def test_a_drifting_clock_is_followed_without_a_break(drift):
    anchor, jitter = Anchor("pushed"), random.Random(1)
    placed = read(anchor, 3 * 3600, lambda t: t + jitter.expovariate(30), 2, stamp=lambda t: t * (1 + drift))
    assert anchor.generation == 1
    assert placed[-1][2] == pytest.approx(placed[-1][0], abs=0.15)
    assert all(after[2] - before[2] == pytest.approx(0.5, abs=0.002) for before, after in pairwise(placed))


def test_a_stall_and_its_burst_change_nothing():
    anchor = Anchor("pushed")
    placed = read(anchor, 60, lambda captured: 28 if 20 < captured < 28 else captured)
    assert (anchor.generation, anchor.backlogs) == (1, 0)
    assert placed[-1][2] == pytest.approx(placed[-1][0], abs=0.01)


def test_a_slow_decoder_catches_up_and_says_so():
    anchor = Anchor("pushed")
    placed = read(anchor, 300, lambda captured: captured, decode=0.15)
    assert max(lags(placed)) < 3
    assert anchor.generation == 1 and anchor.backlogs > 10


@pytest.mark.parametrize("speed", [0.4, 0.9, 1.2, 2.5])
def test_timestamps_at_the_wrong_speed_are_stretched_to_real_time(speed):
    anchor = Anchor("pushed")
    placed = read(anchor, 600, lambda captured: captured, stamp=lambda captured: captured * speed)
    assert anchor.generation <= 3 and anchor.backlogs == 0
    assert placed[-1][2] - placed[-101][2] == pytest.approx(10, abs=0.05)


def test_leaps_of_the_timestamps_leave_their_speed_alone():
    anchor = Anchor("pushed")
    placed = read(anchor, 100, lambda captured: captured, stamp=lambda t: t + 2 * (t // 20))
    assert max(map(abs, lags(placed))) < 0.01


def test_segments_are_played_from_the_live_edge_at_an_even_pace():
    anchor = Anchor("pulled")
    placed = read(anchor, 600, lambda captured: max((captured // 4 + 1) * 4 - 12, 0))
    assert placed[0][0] == 12
    assert anchor.generation == 1
    assert max(map(abs, lags(placed))) < 0.15


def behind(anchor, seconds, arrival, stamp=lambda captured: captured):
    read(anchor, seconds, arrival, stamp=stamp)
    return anchor.behind


def test_moving_the_timeline_does_not_hide_how_far_a_stream_is_behind():
    anchor = Anchor("pushed")
    assert behind(anchor, 135, lambda t: max(t, 15 + (t - 15) / 0.6)) == pytest.approx(80, abs=0.2)
    assert anchor.generation > 1


def test_a_stream_that_catches_up_is_no_longer_behind():
    def arrival(captured):
        return min(max(captured, 15 + (captured - 15) / 0.6), max(captured, 80))

    assert behind(Anchor("pushed"), 200, arrival) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("speed", [0.999, 1.2])
def test_a_drifting_or_fast_clock_is_not_behind(speed):
    assert behind(Anchor("pushed"), 1800, lambda t: t, lambda t: t * speed) == pytest.approx(0, abs=0.2)
