import cv2
import numpy as np
import pytest

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import gray_photo, with_noise
from tests.support.two_eyes import ONSET, SIZE, alarms, play, quick_monitor, view

LEFT, RIGHT = view("left"), view("right")
END = ONSET + 4


def pair(left=LEFT, right=RIGHT):
    return lambda time: {"left": left, "right": right}


def after_baseline(pictures, healthy=None, **settings):
    monitor = quick_monitor("stereo", EYES, **settings)
    play(monitor, healthy or pair(), ONSET)
    play(monitor, pictures, END, ONSET)
    return monitor


@pytest.mark.parametrize(
    ("pictures", "alarm"),
    [
        (pair(right=view("right", lower=2.4)), ("misaligned", "right")),
        (pair(left=view("left", roll=1)), ("misaligned", "left")),
        (pair(right=view("right", zoom=1.02)), ("misaligned", "right")),
        (pair(left=cv2.convertScaleAbs(LEFT, alpha=0.65)), ("mismatched", "left")),
        (pair(RIGHT, LEFT), ("eyes_swapped", None)),
        (pair(LEFT, LEFT), ("no_depth", None)),
        (pair(left=np.roll(LEFT, 80, axis=0)), ("corrupt", "left")),
        (pair(right=np.roll(RIGHT, 120, axis=0)), ("corrupt", "right")),
    ],
)
def test_a_fault_is_named_once_and_clears(pictures, alarm):
    monitor = after_baseline(pictures)
    assert alarms(monitor) == [alarm]
    assert monitor.status().measures["quality"] < 0.7
    play(monitor, pair(), END + 3, END)
    assert monitor.status().incidents[0].end is not None


def test_a_short_wrap_is_a_fault_only_when_it_recurs():
    def pictures(time):
        return (pair(right=np.roll(RIGHT, 120, axis=0)) if time % 4 < 1.5 else pair())(time)

    monitor = after_baseline(pictures, hold_seconds=3.5)
    assert alarms(monitor) == []
    play(monitor, pictures, END + 2, END)
    assert alarms(monitor) == [("corrupt", "right")]


@pytest.mark.parametrize(
    "pictures",
    [
        pair(right=view("right", depth=0.1)),
        pair(right=np.roll(RIGHT, 20, axis=1)),
        pair(view("left", roll=2, lower=6), view("right", roll=2, lower=6)),
        lambda time: (pair(RIGHT, LEFT) if time == ONSET + 1 else pair())(time),
    ],
    ids=["distant scene", "convergence", "whole rig turned", "one swapped frame"],
)
def test_a_harmless_change_raises_nothing(pictures):
    assert alarms(after_baseline(pictures)) == []


@pytest.mark.parametrize(
    ("pictures", "rectified", "expected"),
    [
        (pair(right=view("right", lower=9)), False, []),
        (pair(right=view("right", lower=9)), True, [("misaligned", None)]),
        (pair(RIGHT, LEFT), True, [("eyes_swapped", None)]),
        (pair(LEFT, LEFT), False, [("no_depth", None)]),
    ],
)
def test_a_rig_that_is_wrong_from_the_start(pictures, rectified, expected):
    assert alarms(after_baseline(pictures, pictures, rectified=rectified)) == expected


def driving(late=0.0, **knock):
    def pictures(time):
        faulty = time >= ONSET + 2
        left = view("left", time, speed=2, **(knock if faulty else {}))
        return {"left": left, "right": view("right", time - late * faulty, speed=2)}

    return pictures


@pytest.mark.parametrize(
    ("pictures", "alarm"),
    [(driving(lower=2.4), ("misaligned", "left")), (driving(late=0.2), ("out_of_sync", "right"))],
)
def test_a_moving_rig_tells_a_knock_from_a_delay(pictures, alarm):
    monitor = quick_monitor("stereo", EYES, hold_seconds=3)
    play(monitor, pictures, ONSET + 10, fps=10)
    assert alarms(monitor) == [alarm]


def test_the_baseline_and_the_blame_survive_a_restart():
    knocked = pair(left=view("left", lower=4.8))
    monitor = quick_monitor("stereo", EYES)
    monitor.restore(after_baseline(knocked).dump(), END)
    play(monitor, knocked, END)
    [incident] = monitor.status().incidents
    assert (incident.fault, incident.camera, incident.end) == ("misaligned", "left", None)
    assert "left picture is 2.0% of the height lower than the right" in incident.detail


def test_a_bad_eye_does_not_hide_behind_the_good_one():
    def quality(right):
        return after_baseline(lambda time: {"left": LEFT, "right": right()}).status().measures["quality"]

    rng = np.random.default_rng(0)
    healthy = quality(lambda: RIGHT)
    assert quality(lambda: cv2.GaussianBlur(RIGHT, (0, 0), 3)) < 0.8 * healthy
    assert quality(lambda: np.full_like(RIGHT, 16)) < 0.3 * healthy
    assert quality(lambda: with_noise(RIGHT, rng, 20)) < 0.9 * healthy


@pytest.mark.parametrize(
    ("pack", "settings"),
    [
        (np.hstack, {"layout": "side_by_side"}),
        (lambda eyes: np.vstack(eyes[::-1]), {"layout": "top_bottom", "right_eye_first": True}),
        (
            lambda eyes: cv2.resize(np.hstack(eyes), SIZE, interpolation=cv2.INTER_AREA),
            {"layout": "side_by_side"},
        ),
    ],
)
def test_every_packed_frame_gives_the_rigs_measures(pack, settings):
    monitor = quick_monitor("stereo", ("packed",), rate="all", **settings)
    packed = pack([LEFT, view("right", roll=2)])
    samples = [each for each in play(monitor, lambda time: {"packed": packed}, 2) if each.camera is None]
    assert len(samples) == 8
    for sample in samples:
        assert sample.measures["roll_degrees"] == pytest.approx(2, abs=0.1)
        assert sample.measures["disparity_near"] < sample.measures["disparity_far"] < 0
        assert {"quality", "depth_entropy"} <= sample.measures.keys() <= MEASURES.keys()
    assert cv2.imdecode(np.frombuffer(monitor.illustration(), np.uint8), cv2.IMREAD_COLOR).shape == (
        240,
        400,
        3,
    )


@pytest.mark.parametrize(
    ("pictures", "layout", "advice"),
    [
        ({"left": LEFT, "right": RIGHT[:200]}, None, "left 400x240 and right 400x200: set both"),
        ({"packed": np.hstack([LEFT, RIGHT])}, None, "set layout to side_by_side or top_bottom"),
        ({"packed": np.hstack([LEFT, RIGHT])[:, ::2]}, "top_bottom", "set layout to side_by_side"),
    ],
)
def test_what_cannot_be_a_pair_is_refused_with_what_to_set(pictures, layout, advice):
    with pytest.raises(InputError, match=advice):
        play(quick_monitor("stereo", tuple(pictures), layout=layout), lambda time: pictures, 1)


def test_an_eye_that_changes_its_size_later_is_still_compared():
    monitor = after_baseline(pair(right=cv2.resize(RIGHT, (800, 480), interpolation=cv2.INTER_CUBIC)))
    assert monitor.status().measures["vertical_disparity"] == pytest.approx(0, abs=0.001)


def test_unrelated_pictures_cannot_be_measured():
    monitor = quick_monitor("stereo", EYES)
    play(monitor, pair(right=RIGHT[::-1]), 2)
    status = monitor.status()
    assert (status.measurable, "vertical_disparity" in status.measures) == (False, False)
    assert "check the layout" in status.reason


@pytest.mark.parametrize("sign", ["cut", "ends"])
def test_a_wrap_is_known_by_its_cut_alone_or_by_ends_that_meet(sign):
    def framed(picture, wrap=0):
        picture = picture.copy()
        if sign == "ends":
            picture[:12] = picture[-12:] = 0  # The border hides the cut.
        picture = np.roll(picture, wrap, axis=0)
        picture[: 3 * (sign == "cut")] = 0
        return picture

    monitor = after_baseline(pair(framed(LEFT), framed(RIGHT, 90)), pair(framed(LEFT), framed(RIGHT)))
    assert alarms(monitor) == [("corrupt", "right")]


def test_exposure_is_compared_where_both_eyes_see_the_same():
    def lit_from_the_left(picture, shift):
        light = np.exp(-1.8 * (np.arange(SIZE[0]) + shift) / SIZE[0])
        return (np.roll(picture, -shift, axis=1) * light).astype(np.uint8)

    pictures = pair(lit_from_the_left(LEFT, 0), lit_from_the_left(RIGHT, 60))
    measures = after_baseline(pictures, pictures).status().measures
    assert measures["exposure_difference"] == pytest.approx(0, abs=0.1)


def test_driving_ahead_is_no_zoom_between_slow_eyes_that_take_turns():
    monitor, rng = quick_monitor("stereo", EYES), np.random.default_rng(0)
    for number in range(160):
        eye, time = EYES[number % 2], number / 10
        picture = view(eye, zoom=np.exp(0.16 * (4 - abs(max(time - 7, 0) - 4))))
        monitor.feed(eye, Frame.from_array(with_noise(picture, rng), time))
    assert alarms(monitor) == []


def test_swapping_the_eyes_does_not_turn_the_disparity_of_a_conveyor_into_a_delay():
    goods = gray_photo("flower", SIZE)[80:150]

    def pictures(time):
        eyes = [view(eye, depth=0.4) for eye in EYES]
        for picture, disparity in zip(eyes, (0, 3), strict=True):
            picture[170:] = np.roll(goods, round(30 * time + 6 * np.sin(2 * time) - disparity), axis=1)
        return dict(zip(EYES, eyes[:: -1 if 8 <= time < 14 else 1], strict=True))

    monitor = quick_monitor("stereo", EYES)
    play(monitor, pictures, 18, fps=10)
    assert alarms(monitor) == [("eyes_swapped", None)]
