import cv2
import numpy as np
import pytest

from rigwatch.agent.tools.drill.cases.stereo import CASES
from rigwatch.agent.tools.drill.footage import still
from rigwatch.agent.tools.drill.scene import Scene
from rigwatch.agent.tools.drill.trial import run_cases
from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.sample.frame import Frame
from tests.support.room import room, walking
from tests.support.two_eyes import alarms, play, quick_monitor

LEFT, RIGHT = (room(eye=eye)[..., 1].copy() for eye in (-0.04, 0.04))


def packed(left=LEFT, right=RIGHT):
    return lambda time: {"headset": np.vstack([left, right])}


def rolled(picture, degrees):
    return sphere.rotate(picture, sphere.rotation(roll=degrees))


@pytest.fixture(scope="module")
def learned():
    monitor = quick_monitor("stereo360", ("headset",))
    play(monitor, packed(), 6)
    return monitor.dump()


@pytest.mark.parametrize(
    ("pictures", "expected"),
    [
        (packed(*(np.roll(eye, 200, axis=1) for eye in (LEFT, RIGHT))), []),
        (packed(rolled(LEFT, 10), rolled(RIGHT, 10)), [("tilted", None)]),
        (packed(rolled(LEFT, 1)), [("misaligned", "left")]),
        (
            packed(right=np.hstack([RIGHT[:, :320], cv2.GaussianBlur(RIGHT, (0, 0), 1.9)[:, 320:]])),
            [("blurred", "right")],
        ),
        (packed(right=np.hstack([RIGHT[:, :320], np.roll(RIGHT, 6, axis=0)[:, 320:]])), [("seam", "right")]),
        (packed(RIGHT, LEFT), [("eyes_swapped", None)]),
        (packed(LEFT, LEFT), [("no_depth", None)]),
    ],
)
def test_each_fault_is_named_once(learned, pictures, expected):
    monitor = quick_monitor("stereo360", ("headset",))
    monitor.restore(learned, 6)
    play(monitor, packed(), 1.5)
    play(monitor, pictures, 5.5, 1.5)
    assert alarms(monitor) == expected


def test_a_blank_eye_does_not_hide_behind_the_good_one(learned):
    monitor = quick_monitor("stereo360", ("headset",), rate="all")
    monitor.restore(learned, 6)
    healthy = [each.measures for each in play(monitor, packed(), 1) if each.camera is None]
    assert len(healthy) == 4
    assert all(each["quality"] > each["qoe"] > 0.6 and each["depth_entropy"] > 2 for each in healthy)
    play(monitor, packed(right=np.full_like(RIGHT, 16)), 4, 1)
    assert monitor.status().measures["quality"] < 0.3
    assert monitor.illustration().startswith(b"\xff\xd8")


def test_two_streams_with_references_run_the_model_and_a_fitted_regressor():
    model = {
        "kind": "stereo360",
        "gamma": 1e-9,
        "rho": -1,
        "feature_low": [0] * 40,
        "feature_high": [1] * 40,
        "coefficients": [2],
        "support_vectors": [[0] * 40],
    }
    monitor = quick_monitor("stereo360", EYES, EYES, model, metrics=("psnr",))
    for index in range(16):
        for eye, picture in zip(EYES, (LEFT, RIGHT), strict=True):
            original = cv2.resize(
                np.roll(picture, 3 * index, axis=1), (256, 128), interpolation=cv2.INTER_AREA
            )
            monitor.feed_reference(eye, Frame.from_array(original, index / 4))
            test = cv2.GaussianBlur(original, (0, 0), 1) if eye == "right" else original
            monitor.feed(eye, Frame.from_array(test, index / 4))
    status = monitor.status()
    left, right = (status.cameras[eye].measures["viewport_fsim"] for eye in EYES)
    assert right < (left + right) / 2 < status.measures["stereo360"] < left == pytest.approx(1)
    assert status.measures["viewport_opinion"] == pytest.approx(3)


def test_routing_faults_are_caught_in_encoded_video():
    eyes = {"left": still(room(eye=-0.04)), "right": still(room(eye=0.04))}
    scene = Scene("room", "stereo360", eyes, fps=4, noise=2, crop=1, settings=Settings(layout="top_bottom"))
    outcomes = run_cases(scene, [case for case in CASES if case.fault in ("no_depth", "eyes_swapped")])
    assert [outcome.passed for outcome in outcomes] == [True, True], [each.describe() for each in outcomes]


def test_the_end_of_a_delay_on_a_carried_rig_is_not_taken_for_swapped_eyes():
    eyes = {"left": walking(10, -0.04), "right": walking(10, 0.04)}
    scene = Scene("carried/stereo", "stereo360", eyes, fps=10, noise=2, crop=1)
    [outcome] = run_cases(scene, [case for case in CASES if case.name == "right eye 200 ms late"])
    assert outcome.passed, outcome.describe()
