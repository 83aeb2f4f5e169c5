"""A trial means nothing unless its change is as strong as it says, and is the only change."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.tools.drill.cases import all_cases, cases_for
from rigwatch.agent.tools.drill.cases.stream import lose_datagrams, lose_pictures
from rigwatch.agent.tools.drill.clip_encoder import Take
from rigwatch.agent.tools.drill.footage import sample_photo, still, to_and_fro
from rigwatch.agent.tools.drill.scene import Coded, Scene, Shot
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.catalog.kinds import KINDS

SCENE = Scene("flower", "camera", {"camera": still(sample_photo("flower"))})
CASES = {case.name: case for case in cases_for(SCENE)}


def luma(case=None, scene=SCENE, time=1.0):
    return cv2.cvtColor(Take(scene, case).picture("camera", time), cv2.COLOR_RGB2GRAY).astype(float)


def of(fault):
    return pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.fault == fault])


@pytest.mark.parametrize("kind", KINDS)
def test_every_fault_of_a_kind_has_a_case_with_a_name_of_its_own(kind):
    cases = [case for case in all_cases() if kind in case.kinds]
    assert {case.fault for case in cases} == {None, *(name for name, f in FAULTS.items() if kind in f.kinds)}
    assert len({(case.name, case.with_reference) for case in cases}) == len(cases)


@of("obstructed")
def test_a_cover_hides_two_fifths(name):
    black, white = (
        Scene("flat", "camera", {"camera": still(np.full((360, 640, 3), v, np.uint8))}) for v in (0, 255)
    )
    assert np.mean(luma(CASES[name], white) - luma(CASES[name], black) < 128) == pytest.approx(0.4, abs=0.025)


@of("overexposed")
def test_overexposure_newly_clips_half(name):
    assert np.mean(luma(CASES[name]) >= 250) - np.mean(luma() >= 250) == pytest.approx(0.5, abs=0.03)


def test_noise_has_its_strength_and_is_fresh_on_every_frame():
    gray = Scene("gray", "camera", {"camera": still(np.full((360, 640, 3), 128, np.uint8))})
    first, second = (luma(CASES["noise of 15"], gray, time) for time in (1.0, 1.1))
    assert first.std() == pytest.approx(15, abs=0.2)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.02


@pytest.mark.parametrize("name", ["roll of 2°", "shift of 4% up", "shift of 4% sideways", "zoom of 8% out"])
def test_a_warp_stays_inside_the_footage(name):
    framed = np.pad(np.full((356, 636, 3), 100, np.uint8), ((2, 2), (2, 2), (0, 0)), constant_values=255)
    assert np.ptp(luma(CASES[name], Scene("framed", "camera", {"camera": still(framed)}))) == 0


def test_a_roll_adds_no_blur():
    grain = np.random.default_rng(0).integers(0, 256, (360, 640, 3), np.uint8)
    scene = Scene("grain", "camera", {"camera": still(grain)})
    assert luma(CASES["roll of 2°"], scene).std() == pytest.approx(luma(None, scene).std(), rel=0.02)


def test_a_freeze_holds_the_sensor_noise_too_but_not_the_clock():
    noisy = Scene("noisy", "camera", SCENE.footage, noise=2)
    case = CASES["frozen under a ticking clock"]
    changed = luma(case, case.prepare(noisy), 1) != luma(case, case.prepare(noisy), 4)
    assert 0 < changed.mean() < 0.01


def test_two_packets_in_a_hundred_are_lost():
    coded = [Coded(index / 25, bytes(2800), False) for index in range(1000)]
    assert len(lose_pictures(coded, np.random.default_rng(0))) == 980
    kept = sum(len(each.data) for each in lose_datagrams(coded, np.random.default_rng(0))) / 1400
    # Losing a picture's first piece takes its second along.
    assert 2000 - 80 <= kept <= 2000 - 40


def test_no_case_draws_on_the_footage():
    picture = cv2.resize(sample_photo("china"), (160, 106))
    scene, before = Scene("small", "camera", {"camera": still(picture)}, crop=1), picture.copy()
    for case in CASES.values():
        drawn = Take(case.prepare(scene) if case.prepare else scene, case).picture("camera", 0.2)
        assert drawn.shape[1::-1] == Shot(scene, "camera", 0).size, case.name
        assert np.array_equal(picture, before), case.name


@given(st.floats(0, 1000), st.floats(0.1, 100), st.floats(0, 1))
def test_playing_to_and_fro_never_jumps(time, length, step):
    assert 0 <= to_and_fro(time, length) <= length
    assert abs(to_and_fro(time + step, length) - to_and_fro(time, length)) <= step + 1e-9
