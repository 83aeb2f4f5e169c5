"""Snapshot URLs and folders of pictures."""

import os
import time
from datetime import UTC, datetime
from itertools import islice

import cv2
import numpy as np
import pytest

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.picture_times import time_in
from rigwatch.agent.sources.reader import open_source
from rigwatch.agent.tools.offline import Recording
from tests.support.servers import web_server
from tests.support.sources import frames_of, reason_for, source, until, watched
from tests.support.video import live_scene


def picture(level, suffix=".jpg"):
    noise = np.random.default_rng(level).integers(-9, 10, (96, 160))
    return cv2.imencode(suffix, (level + noise).astype(np.uint8))[1].tobytes()


def levels(frames):
    return [round(frame.gray().mean() / 10) * 10 for frame in frames]


def test_a_snapshot_is_polled_on_one_connection_s_account_and_each_is_a_keyframe():
    data = picture(100)
    with web_server(lambda _: ("image/jpeg", data)) as place, watched(f"http://{place}/a") as watch:
        until(lambda: len(watch.frames) >= 4)
    assert watch.stream.reconnects == 0
    assert min(np.diff([frame.time for frame in watch.frames[1:]])) > 0.5
    for frame in watch.frames:
        assert frame.keyframe and frame.arrived is None
        assert [(each.size, each.keyframe) for each in frame.packets] == [(len(data), True)]


def test_the_interval_sets_the_wait_and_the_patience():
    waits = []
    continuity = Continuity(watching=True, pause=waits.append)
    with web_server(lambda _: ("application/octet-stream", [picture(100, ".png")])) as place:
        daily = source(f"http://{place}/a", snapshot_seconds=86400)
        assert len(list(islice(open_source(daily, continuity=continuity), 2))) == 2
    assert waits == [pytest.approx(86400, abs=30)] and continuity.max_wait == 2.5 * 86400


def test_a_camera_that_has_never_answered_is_down_soon_whatever_its_interval():
    with web_server(lambda _: 401) as place, watched(f"http://a:b@{place}/", snapshot_seconds=86400) as watch:
        until(watch.is_down)
        assert "401" in watch.reason()


def test_half_a_snapshot_is_no_picture_but_one_without_its_last_marker_is():
    data = picture(100)
    with web_server(lambda request: ("image/jpeg", [data[: int(request.path[1:])]])) as place:
        assert "cut short" in reason_for(f"http://{place}/{len(data) // 2}")
        assert levels(frames_of(f"http://{place}/-2")) == [100]


NOON = datetime(2024, 3, 9, 12, 30, 5, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("name", "offset"),
    [
        ("20240309T123005", 0),
        ("cam01_2024-03-09_12-30-05", 0),
        ("192.0.2.64_01_20240309123005250_TIMING", 0.25),
        ("Yard_00_20240309123005", 0),
        ("image24 2024.03.09 12.30", -5),
        ("2024-03-09T13:30:05.5+01:00", 0.5),
        ("20240309-123005-01", 0),
        (f"{NOON:.0f}", 0),
        (f"snap-{NOON:.0f}250", 0.25),
        ("frame_000123", None),
        ("20241399_123005", None),
    ],
)
def test_times_in_names(name, offset):
    assert time_in(name) == (None if offset is None else pytest.approx(NOON + offset, abs=1e-3))


def test_pictures_named_by_their_time_get_it_unless_a_rate_is_given(tmp_path):
    for name, level in (("b_20240309T120000", 50), ("a_20240309T121000", 100), ("c_20240310T120000", 150)):
        (tmp_path / f"{name}.jpg").write_bytes(picture(level))
    frames = frames_of(tmp_path)
    assert ([frame.time for frame in frames], levels(frames)) == ([0, 600, 86400], [50, 100, 150])
    assert [frame.time for frame in frames_of(tmp_path, folder_fps=25)] == [0, 0.04, 0.08]


@pytest.mark.parametrize("digits", [3, 4, 6])
def test_one_time_with_a_counter_is_no_time_of_each_picture(tmp_path, digits):
    for number in range(3):
        (tmp_path / f"20240309_120000_{number:0{digits}}.jpg").write_bytes(picture(50))
    assert [frame.time for frame in frames_of(tmp_path)] == [0, 0.04, 0.08]


def test_a_time_lapse_is_down_only_where_several_pictures_are_missing(tmp_path):
    minutes = [0, 1, *range(10, 100, 10), 110, 120, 130, 200, 210, 220]
    for minute, scene in zip(minutes, live_scene(2, size=(160, 96)), strict=False):
        cv2.imwrite(str(tmp_path / f"{NOON + 60 * minute:.0f}.jpg"), scene)
    with Recording(RigConfig("a", {"a": source(tmp_path)})) as recording:
        list(recording.samples())
    assert [(each.fault, each.start) for each in recording.monitor.incidents.all()] == [("down", 130 * 60)]


def follow(folder, steps, **keys):
    """Each step is taken between two looks at the folder."""
    steps, frames = iter(steps), []

    def pause(_):
        if next(steps, "done") == "done":
            raise SourceError("No more steps.")

    continuity = Continuity(watching=True, pause=pause)
    with pytest.raises(SourceError, match="No more"):
        frames.extend(open_source(source(folder, follow=True, **keys), continuity=continuity))
    return frames, continuity


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".bmp", ".webp", ".tif"])
def test_a_followed_folder_gives_each_picture_once_and_only_when_it_is_whole(tmp_path, suffix):
    def steps():
        path, data = tmp_path / f"a{suffix}", picture(50, suffix)
        for part in (b"", data[: len(data) // 2], data):
            path.write_bytes(part)
            yield from range(3)
        path.rename(tmp_path / f"renamed{suffix}")
        yield from range(3)
        (tmp_path / "day").mkdir()
        for level in (100, 150):
            (tmp_path / "day" / f"same{suffix.upper()}").write_bytes(picture(level, suffix))
            os.utime(tmp_path / "day" / f"same{suffix.upper()}", (level, level))
            yield from range(3)

    assert levels(follow(tmp_path, steps())[0]) == [50, 100, 150]


@pytest.mark.parametrize(("age", "shown", "max_wait"), [(100, [150], 1400), (5000, [], 0)])
def test_what_was_in_the_folder_is_old_video_and_tells_the_interval(tmp_path, age, shown, max_wait):
    for index, level in enumerate((150, 100, 50)):
        (tmp_path / f"{level}.jpg").write_bytes(picture(level))
        os.utime(tmp_path / f"{level}.jpg", (time.time() - age - 600 * index,) * 2)
    frames, continuity = follow(tmp_path, range(4))
    assert (levels(frames), continuity.max_wait) == (shown, pytest.approx(max_wait, abs=60))
    assert continuity.silence == "No new picture arrives in the folder."


def test_a_batch_keeps_the_order_of_its_names(tmp_path):
    def steps():
        for second, level in ((3, 150), (1, 50), (2, 100)):
            (tmp_path / f"20240309T12000{second}.jpg").write_bytes(picture(level))
        yield from range(3)

    frames, continuity = follow(tmp_path, steps(), snapshot_seconds=10)
    assert (levels(frames), continuity.max_wait) == ([50, 100, 150], 25)
    assert min(np.diff([frame.time for frame in frames])) > 0
