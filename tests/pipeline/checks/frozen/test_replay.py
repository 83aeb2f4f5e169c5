"""Footage that repeats by design is not `frozen`, and a loop is, however long."""

import numpy as np
import pytest

from rigwatch.pipeline.checks.frozen.frame_history import SIZE, FrameHistory
from rigwatch.pipeline.checks.frozen.replay import Replay
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

FPS = 10
SCENE = np.random.default_rng(0).integers(60, 190, (40, 64))


def shot(number, moving=True):
    """The picture that the sensor took as this number, with that moment's noise."""
    picture = SCENE + np.random.default_rng(number).normal(0, 2, SCENE.shape)
    for walker in range(4 * moving):
        left = 28 + 26 * np.sin(number * (0.0113 + 0.0047 * walker**1.3) + walker)
        cover = np.clip(3 - np.abs(np.arange(64) - left), 0, 1)
        picture[10 * walker : 10 * walker + 8] += (250 - picture[10 * walker : 10 * walker + 8]) * cover
    return picture.round().astype(np.uint8)


def frozen_times(order, seconds, moving=True, reopened_every=None, check=None, film=shot):
    check, times = check or Replay(Settings()), []
    for number in range(seconds * FPS):
        if reopened_every and number % reopened_every == 0:
            check.interrupt()
        frame = Frame.from_array(film(order(number), moving), number / FPS, keyframe=number % 20 == 0)
        observation = Observation("yard")
        check.on_frame(frame, observation)
        check.on_sample(SampledFrame(frame, 1 / FPS), observation)
        times += [frame.time] * ("frozen" in observation.evidence)
    return times


def looping(length, start, end=10**9):
    return lambda number: start - length + (number - start) % length if start <= number < end else number


@pytest.mark.parametrize("length", [20, 73, 600])
def test_a_loop_is_found_within_seconds_of_its_first_replay_and_ends_with_it(length):
    times = frozen_times(looping(length, 650, 850), 95)
    assert 65 < times[0] <= 73
    assert 85 <= times[-1] <= 88
    assert np.diff(times).max() < 0.11


def test_a_loop_of_a_still_scene_is_known_by_its_noise():
    assert 26 <= frozen_times(looping(60, 200), 35, moving=False)[0] <= 30
    assert not frozen_times(lambda number: number, 35, moving=False)


@pytest.mark.parametrize("moving", [True, False])
@pytest.mark.parametrize("half", [30, 120])
def test_footage_played_to_and_fro_is_no_loop(half, moving):
    assert not frozen_times(lambda number: half - abs(number % (2 * half) - half), 60, moving)


def test_a_file_that_the_agent_plays_again_is_no_loop_but_one_that_a_server_does_is():
    assert not frozen_times(looping(120, 120), 40, reopened_every=120)
    assert frozen_times(looping(120, 120), 40)


def test_a_stream_that_has_always_repeated_without_a_cut_gets_a_note():
    check = Replay(Settings())
    assert not frozen_times(looping(80, 80), 30, moving=False, check=check)
    assert check.notes() == ("The stream has repeated itself every 8 s since it began.",)


@pytest.mark.parametrize(("fps", "most"), [(10, 800), (1000, 5000)])
def test_what_is_recalled_is_bounded_and_in_order(fps, most):
    history = FrameHistory(70)
    for number in range(9000):
        history.add(number / fps, np.full(SIZE, number % 256, np.uint8))
    assert 700 <= len(history.times) <= most
    assert np.array_equal(history.pictures[:, -1], np.rint(history.times * fps) % 256)


def test_a_gap_soon_after_footage_has_turned_back_is_no_cut_of_a_loop():
    def order(number):
        return 5000 + number if 130 <= number < 235 else 100 - abs(number % 200 - 100)

    assert not frozen_times(order, 36)


def test_turning_frozen_off_turns_loops_off():
    assert not frozen_times(looping(60, 120), 22, check=Replay(Settings(faults={"frozen": False})))


def test_footage_that_has_always_repeated_is_no_loop_although_its_start_was_skipped_through():
    check, found = Replay(Settings()), []
    for number in range(50 * FPS):
        if number < 20 * FPS and number * 7 % 53 < 30 and number % 17:
            continue
        frame = Frame.from_array(shot(number % 60, moving=False), number / FPS, keyframe=number % 20 == 0)
        observation = Observation("yard")
        check.on_frame(frame, observation)
        check.on_sample(SampledFrame(frame, 1 / FPS), observation)
        found += observation.evidence
    assert not found


def test_a_loop_without_a_cut_is_found_after_one_lap_although_the_footage_once_turned_back():
    def circling(number):
        picture = SCENE + np.random.default_rng(number).normal(0, 2, SCENE.shape)
        left = number * 64 // 50
        picture[10:30, np.arange(left, left + 8) % 64] = 250
        return picture.round().astype(np.uint8)

    def film(number, moving):
        return shot(100 - abs(number - 100)) if number < 200 else circling(number % 50)

    found = frozen_times(lambda number: number, 40, film=film)
    assert 30 <= found[0] <= 34


@pytest.mark.parametrize(("brighter", "darker", "share"), [(200, 200, 180 / 640), (400, 40, 0)])
def test_a_cut_counts_by_the_cells_that_a_change_of_light_does_not_explain(brighter, darker, share):
    history, picture = FrameHistory(70), np.full(640, 100, np.uint8)
    for number in range(20):
        if number == 10:
            picture[:brighter], picture[-darker:] = 150, 50
        history.add(number / FPS, picture)
    assert history.cut_share(1.5) == pytest.approx(share)


@pytest.mark.parametrize(("order", "share"), [(lambda number: 60 - abs(number - 60), 1), (int, 0)])
def test_a_lap_that_runs_to_and_fro_is_its_own_mirror_image(order, share):
    history, rng = FrameHistory(70), np.random.default_rng(0)
    footage = 128 + rng.normal(0, 4, (121, *SIZE)).cumsum(axis=0).clip(-128, 127)
    for number in range(121):
        history.add(number / FPS, footage[order(number)].astype(np.uint8))
    assert history.mirrored_share(12) == pytest.approx(share, abs=0.1)
