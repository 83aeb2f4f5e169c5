"""Every fault and harmless change of a fixed camera, through real H.264."""

import pytest

from rigwatch.agent.tools.drill.cases import camera, harmless, picture, stream, window
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder
from rigwatch.agent.tools.drill.footage import sample_photo, still
from rigwatch.agent.tools.drill.scene import Scene
from rigwatch.agent.tools.drill.trial import run_cases

SCENE = Scene(
    "temple", "camera", {"camera": still(sample_photo("china"))}, fps=10, noise=2.5, size=(320, 208)
)
CASES = [
    case
    for module in (picture, stream, harmless, camera, window)
    for case in module.CASES
    if case.suits(SCENE)
]


@pytest.fixture(scope="module")
def clip_encoder():
    return ClipEncoder()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_right_fault_and_no_other(case, clip_encoder):
    [outcome] = run_cases(SCENE, [case], clip_encoder)
    assert outcome.passed, outcome.describe()
