"""Faults that come and go, and video that is not live, through real H.264."""

import cv2
import numpy as np
import pytest

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases import not_live, recurring
from rigwatch.agent.tools.drill.footage import sample_photo
from rigwatch.agent.tools.drill.scene import Scene
from rigwatch.agent.tools.drill.trial import run_cases

PHOTO = cv2.convertScaleAbs(
    cv2.resize(sample_photo("china"), (256, 170), interpolation=cv2.INTER_AREA), alpha=0.9
)


def walkers(time):
    picture = PHOTO
    for number in range(3):
        left = 0.45 + 0.4 * np.sin((0.11 + 0.047 * number) * time + 2 * number)
        picture = fx.paste(picture, (230, 200 - 80 * number, 60), left, 0.3 + 0.2 * number, 0.07, 0.2)
    return picture


SCENE = Scene("square", "camera", {"camera": walkers}, fps=10, noise=2.5)
CASES = [case for module in (recurring, not_live) for case in module.CASES if "camera" in case.kinds]


@pytest.fixture(scope="module")
def outcomes():
    return {outcome.case: outcome for outcome in run_cases(SCENE, CASES)}


@pytest.mark.timeout(600)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_one_incident_of_the_right_fault_or_none(case, outcomes):
    outcome = outcomes[case.name]
    assert case.suits(SCENE)
    assert outcome.passed, outcome.describe()
    assert len(outcome.incidents) == bool(case.fault)
