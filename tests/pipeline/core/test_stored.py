from typing import ClassVar

import numpy as np
import pytest

from rigwatch.agent.state.archive import Snapshot, pack, unpack
from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.stored import Stored


class Part(Stored):
    stored: ClassVar = {
        "pose": "pose",
        "seconds": "seconds",
        "sure": "sure",
        "usual": "usual",
        "spare": "spare",
    }

    def __init__(self):
        self.pose, self.seconds, self.sure = np.zeros((2, 2), np.float32), 0.0, False
        self.usual, self.spare = Usual(1, 60, (2,)), None


def test_what_was_learned_comes_back_through_an_archive():
    part, again = Part(), Part()
    part.pose[0, 1], part.seconds, part.sure = 3, 4.5, True
    part.usual.learn(np.array([1, 2]), 1)
    again.restore(unpack(pack(Snapshot("rig", 0, part.dump()))).state)
    assert (again.pose.tolist(), again.seconds, again.sure) == ([[0, 3], [0, 0]], 4.5, True)
    assert (again.usual.array.tolist(), again.spare) == ([1, 2], None)


def test_a_dump_does_not_change_with_later_learning():
    part = Part()
    state = part.dump()
    part.pose += 1
    assert not state["pose"].any()


def test_state_of_another_release_gives_what_it_has():
    part = Part()
    part.restore({"pose": [1, 2, 3, 4], "retired": 7})
    assert (part.pose.tolist(), part.pose.dtype, part.seconds) == ([[1, 2], [3, 4]], np.float32, 0)


@pytest.mark.parametrize("damage", [{"pose": [1, 2, 3]}, {"usual": np.zeros(3)}, {"seconds": "soon"}])
def test_a_damaged_value_is_refused(damage):
    with pytest.raises(ValueError):
        Part().restore(damage)
