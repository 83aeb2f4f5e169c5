import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from rigwatch.agent.state import archive
from rigwatch.agent.state.archive import DamagedState, NewerState, Snapshot, pack, unpack

LEAVES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text()
    | st.binary()
    | arrays(st.sampled_from([np.uint8, np.float32, np.bool_]), array_shapes(min_dims=0, min_side=0))
)
TREES = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8)
SAMPLE = pack(Snapshot("lobby", 1.0, {"look": np.arange(50), "picture": b"jpeg"}))


@given(st.dictionaries(st.text(), TREES, max_size=4))
def test_state_comes_back_as_it_was(state):
    snapshot = unpack(pack(Snapshot("Café/..", 12.5, state)))
    assert (snapshot.rig, snapshot.epoch) == ("Café/..", 12.5)
    np.testing.assert_equal(snapshot.state, state)


def test_arrays_come_back_writable_and_numpy_numbers_plain():
    state = unpack(pack(Snapshot("a", 0, {"look": np.zeros(3, np.float16), "n": np.float32(2)}))).state
    assert state["look"].flags.writeable and state["look"].dtype == np.float16
    assert type(state["n"]) is float


@given(st.integers(0, len(SAMPLE) - 1), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(index, flip):
    data = bytearray(SAMPLE)
    data[index] ^= flip
    try:
        state = unpack(bytes(data)).state
    except DamagedState:
        return
    np.testing.assert_equal(state, unpack(SAMPLE).state)


@given(st.integers(0, len(SAMPLE) - 1))
def test_a_truncated_archive_is_damaged(length):
    with pytest.raises(DamagedState):
        unpack(SAMPLE[:length])


def zipped(document, **members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as output:
        for name, content in {"state.json": json.dumps(document), **members}.items():
            output.writestr(name, content)
    return file.getvalue()


def test_a_newer_version_is_not_called_damaged():
    with pytest.raises(NewerState):
        unpack(zipped({"version": 3}))


def test_pickles_are_neither_written_nor_read():
    objects, file = np.array([{}], dtype=object), io.BytesIO()
    with pytest.raises(ValueError, match="pickle"):
        pack(Snapshot("a", 0, {"objects": objects}))
    np.save(file, objects)
    document = {"version": 1, "rig": "a", "epoch": 0, "state": {}, "attachments": {"0.npy": ["x"]}}
    with pytest.raises(DamagedState, match="pickle"):
        unpack(zipped(document, **{"0.npy": file.getvalue()}))


def test_the_size_is_bounded_both_ways(monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="larger"):
        pack(Snapshot("a", 0, {"picture": bytes(20_000)}))
    with pytest.raises(DamagedState, match="too large"):
        unpack(zipped({"version": 1}, **{"0.bin": bytes(20_000)}))
