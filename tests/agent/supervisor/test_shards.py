from collections import Counter

import pytest

from rigwatch.agent.supervisor.shards import Shard
from rigwatch.pipeline.core.errors import InputError

RIGS = [f"camera-{number}" for number in range(2000)]


def owners(count):
    found = {rig: [index for index in range(count) if Shard(index, count).holds(rig)] for rig in RIGS}
    assert all(len(indices) == 1 for indices in found.values())
    return {rig: indices[0] for rig, indices in found.items()}


def test_shards_are_even_and_a_new_one_takes_only_its_share():
    before, after = owners(4), owners(5)
    assert all(440 < size < 560 for size in Counter(before.values()).values())
    moved = [rig for rig in RIGS if before[rig] != after[rig]]
    assert {after[rig] for rig in moved} == {4}
    assert len(moved) == pytest.approx(400, abs=60)


@pytest.mark.parametrize("text", ["", "3", "3/3", "-1/3", "0/0", "a/b", "1/2/3", "0/99999"])
def test_a_bad_shard_is_refused(text):
    with pytest.raises(InputError, match="I/N"):
        Shard.parse(text)
