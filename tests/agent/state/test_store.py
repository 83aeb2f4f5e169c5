import errno
import os
import re
import stat

from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.state import archive
from rigwatch.agent.state.archive import Snapshot, pack
from rigwatch.agent.state.store import StateStore, file_name
from tests.support.prometheus import wait_for

OLD, NEW = (pack(Snapshot("lobby", 0, {"age": age})) for age in ("old", "new"))


def save_and_close(store, data):
    store.save("lobby", data)
    store.close(30)


@given(st.text())
def test_any_name_gives_a_plain_file_name_of_its_own(name):
    assert re.fullmatch(r"[a-z0-9-]{1,60}\.state", file_name(name))
    assert file_name(name + "A").lower() != file_name(name + "a").lower()


def test_state_survives_in_a_private_file(tmp_path):
    save_and_close(StateStore(tmp_path / "new" / "state"), OLD)
    [path] = (tmp_path / "new" / "state").iterdir()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert StateStore(path.parent).load("lobby") == OLD


def test_without_a_folder_state_is_held_until_released():
    store = StateStore(None)
    store.save("lobby", OLD)
    assert store.load("lobby") == OLD
    store.release("lobby")
    assert store.load("lobby") is None


def test_a_damaged_file_is_set_aside_with_a_warning(tmp_path, caplog):
    path = tmp_path / file_name("lobby")
    path.write_bytes(OLD[:-30])
    store = StateStore(tmp_path)
    assert store.load("lobby") is None
    save_and_close(store, NEW)
    assert path.with_suffix(".damaged").read_bytes() == OLD[:-30]
    assert path.read_bytes() == NEW
    assert "set aside" in caplog.text and store.errors == 1


def test_a_newer_file_is_left_alone(tmp_path, monkeypatch, caplog):
    path = tmp_path / file_name("lobby")
    with monkeypatch.context() as patch:
        patch.setattr(archive, "VERSION", 3)
        newer = pack(Snapshot("lobby", 0, {}))
    path.write_bytes(newer)
    store = StateStore(tmp_path)
    assert store.load("lobby") is None
    save_and_close(store, NEW)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == newer
    assert store.load("lobby") == NEW
    assert "version 3" in caplog.text


def test_a_full_disk_keeps_the_old_file_and_the_write_is_tried_again(tmp_path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    save_and_close(StateStore(tmp_path), OLD)
    store, path = StateStore(tmp_path), tmp_path / file_name("lobby")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        store.save("lobby", NEW)
        wait_for(lambda: store.errors)
        assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == OLD
        assert store.load("lobby") == NEW
    store.close(30)
    assert path.read_bytes() == NEW
    assert "No space left" in caplog.text


def test_a_folder_that_cannot_be_made_stops_nothing(tmp_path):
    (tmp_path / "file").touch()
    store = StateStore(tmp_path / "file" / "state")
    assert store.load("lobby") is None
    save_and_close(store, NEW)
    assert store.errors and store.load("lobby") == NEW


def test_the_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    synced = []

    def note(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), (tmp_path / file_name("lobby")).exists()))

    monkeypatch.setattr(os, "fsync", note)
    save_and_close(StateStore(tmp_path), OLD)
    assert (True, True) in synced
