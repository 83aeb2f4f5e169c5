"""A real worker in this process, so that its pipeline can be made slow or broken."""

import itertools
import threading
import time

import cv2
import numpy as np
import pytest

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live import overload, session
from rigwatch.agent.live.messages import Answer, Failed, Pulse, Reported, Request, StateRejected, Stored
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.tags import Tags
from rigwatch.agent.state.archive import Snapshot, pack, unpack
from rigwatch.agent.workers import worker as worker_module
from rigwatch.agent.workers.worker import Worker
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.monitor import RigMonitor
from tests.support.video import live_scene, write_clip


class Driver:
    def __init__(self, source):
        self.source, self.worker, self.events, self.rigs = source, Worker(), [], []
        self.numbers = itertools.count()

    def start(self, name, archive=None, source=None, references=None, **settings):
        config = RigConfig(
            name, {name: source or self.source}, None, references or {}, {}, Settings(**settings)
        )
        self.rigs.append(name)
        self.ask("start", name, config, archive)

    def ask(self, operation, rig, *arguments):
        number = next(self.numbers)
        self.worker.submit(Request(number, operation, rig, arguments))
        return self.until(Answer, lambda answer: answer.number == number)

    def until(self, kind, condition=lambda _: True):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            events = self.worker.take_events(0.5)
            self.events += events
            for event in events:
                if isinstance(event, kind) and condition(event):
                    return event
        pytest.fail(f"no such {kind.__name__}; the last events were {self.events[-3:]}")

    def report(self, rig, condition):
        return self.until(Reported, lambda event: event.rig == rig and condition(event.report)).report

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("clips") / "a.mp4"
    return Source.parse(str(write_clip(path, live_scene(10, size=(160, 90)), gop=10)))


@pytest.fixture
def driver(source):
    driver = Driver(source)
    yield driver
    for rig in driver.rigs:
        driver.ask("stop", rig)


@pytest.fixture
def before_feed(monkeypatch):
    """What is put here under a rig's name runs before each of its frames is analysed."""
    hooks, feed = {}, RigMonitor.feed

    def hooked(monitor, source, frame):
        hooks.get(monitor.setup.name, lambda: None)()
        return feed(monitor, source, frame)

    monkeypatch.setattr(RigMonitor, "feed", hooked)
    return hooks


def raising(error):
    def hook():
        raise error

    return hook


def test_overload_is_shared_is_no_fault_and_ends(driver, before_feed, monkeypatch):
    monkeypatch.setattr(overload, "_FIRST_PROBATION", 2)
    driver.worker._governor = overload.Governor()
    for rig in ("a", "b"):
        driver.start(rig, baseline_seconds=3, hold_seconds=2)
    driver.report("b", lambda report: report.status.duration > 5)
    before_feed["a"] = before_feed["b"] = lambda: time.sleep(0.2)
    reports = [driver.report(rig, lambda report: report.rate == "auto") for rig in ("a", "b")]
    assert all(report.overloaded for report in reports)
    skipped = [report.streams[report.status.rig].skipped for report in reports]
    assert min(skipped) > 0.7 * max(skipped) > 0

    before_feed.clear()
    report = driver.report("a", lambda report: not report.overloaded)
    assert report.status.cameras["a"].measures["fps"] == pytest.approx(10, abs=0.5)
    assert not any(event.report.status.incidents for event in driver.seen(Reported))
    lags = [
        each.lag_seconds or 0 for event in driver.seen(Reported) for each in event.report.streams.values()
    ]
    assert max(lags) < 8


def test_overload_shows_on_a_rig_that_has_nothing_left_to_give_up(driver):
    driver.worker._governor.level = 1
    driver.start("a", rate="keyframes")
    assert driver.report("a", lambda report: True).overloaded


def test_a_broken_pipeline_ends_its_own_rig_only(driver, before_feed):
    before_feed["broken"] = raising(ZeroDivisionError())
    driver.start("broken")
    driver.start("good")
    failure = driver.until(Failed)
    assert failure.rig == "broken" and "ZeroDivisionError" in failure.reason
    assert driver.ask("present_picture", "broken", "broken", 64).refusal
    driver.report("good", lambda report: report.streams["good"].analyzed > 10)
    assert driver.ask("present_picture", "good", "good", 64).value.startswith(b"\xff\xd8")


def test_the_known_lights_are_handed_out_by_name(driver):
    driver.start("a", baseline_seconds=2)
    driver.report("a", lambda report: report.status.cameras["a"].lights)
    assert driver.ask("light_pictures", "a", "a").value["light-0"].startswith(b"\xff\xd8")


def test_one_bad_frame_costs_one_frame(driver, before_feed):
    before_feed["a"] = lambda: before_feed.pop("a") / 0
    driver.start("a")
    assert driver.report("a", lambda report: report.streams["a"].analyzed > 10).status.cameras["a"].up
    assert not before_feed and not driver.seen(Failed)


def test_frames_that_the_pipeline_refuses_give_the_camera_its_reason(driver, before_feed):
    before_feed["a"] = raising(InputError("The picture is not side by side."))
    driver.start("a")
    camera = driver.report("a", lambda report: report.status.cameras["a"].faults["down"]).status.cameras["a"]
    assert camera.reason == "The picture is not side by side."
    before_feed.clear()
    driver.report("a", lambda report: report.status.cameras["a"].up)


def test_a_stuck_analysis_names_its_rig(driver, before_feed, monkeypatch):
    driver.start("good")
    driver.report("good", lambda report: report.streams["good"].analyzed > 3)
    monkeypatch.setattr(worker_module, "_STUCK_AFTER_PULSES", 3)
    release = threading.Event()
    before_feed["stuck"] = release.wait
    driver.rigs.append("stuck")
    driver.worker.submit(Request(-1, "start", "stuck", (RigConfig("stuck", {"stuck": driver.source}), None)))
    try:
        assert driver.until(Pulse, lambda pulse: pulse.stuck).stuck == "stuck"
    finally:
        release.set()


def test_a_stuck_reader_names_its_rig_even_after_it_was_removed(driver, monkeypatch):
    monkeypatch.setattr(session, "_STUCK_AFTER_PULSES", 3)
    release = threading.Event()
    monkeypatch.setattr("rigwatch.agent.live.stream.open_source", lambda *_: release.wait())
    driver.start("stuck")
    driver.ask("stop", "stuck")
    try:
        assert driver.until(Pulse, lambda pulse: pulse.stuck).stuck == "stuck"
    finally:
        release.set()


def test_a_lost_reference_is_not_a_camera_down(driver, tmp_path):
    driver.start("a", references={"a": Source(str(tmp_path / "gone.mp4"))})
    camera = driver.report("a", lambda report: report.status.duration > 12).status.cameras["a"]
    assert camera.up and not any(camera.faults.values())
    assert any("reference" in note for note in camera.notes)


def test_state_that_does_not_fit_is_rejected_and_the_rig_starts_afresh(driver):
    driver.start("a", pack(Snapshot("a", 0, {"tags": {}, "monitor": {"incidents": 3}})))
    assert [event.rig for event in driver.seen(StateRejected)] == ["a"]
    driver.report("a", lambda report: report.status.cameras["a"].up)


def test_the_kind_follows_the_tags_and_is_known_at_once_after_a_restart(driver, tmp_path):
    packed = write_clip(tmp_path / "3d.mkv", live_scene(2), options={"x264-params": "frame-packing=3"})
    driver.start("a", source=Source(str(packed)))
    report = driver.report("a", lambda report: report.status.kind == "stereo")
    assert report.streams.keys() == report.status.cameras.keys() == {"left", "right"}
    driver.ask("stop", "a")
    archive = driver.seen(Stored)[-1].archive
    assert Tags(**unpack(archive).state["tags"]).layout == "side_by_side"
    driver.events.clear()
    driver.start("a", archive, Source(str(tmp_path / "gone.mkv")))
    driver.report("a", lambda report: True)
    assert driver.seen(Reported)[0].report.status.kind == "stereo"


def test_a_baseline_from_before_pixel_aspects_were_read_holds_until_it_is_accepted(driver, tmp_path):
    def shape():
        jpeg = driver.ask("present_picture", "a", "a", 640).value
        return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE).shape

    def until_measured():
        driver.report("a", lambda report: "roll_degrees" in report.status.cameras["a"].measures)

    driver.start("a", baseline_seconds=2)
    until_measured()
    driver.ask("stop", "a")
    stored = unpack(driver.seen(Stored)[-1].archive)
    del stored.state["heeds_pixel_aspect"]
    tagged = write_clip(tmp_path / "a.ts", live_scene(3, size=(160, 90)), options={"x264-params": "sar=2/1"})
    driver.start("a", pack(stored), Source(str(tagged)), baseline_seconds=2)
    until_measured()
    assert shape() == (90, 160) and not driver.seen(StateRejected)
    driver.ask("accept", "a")
    until_measured()
    assert shape() == (90, 320)


def test_many_streams_are_opened_a_few_at_a_time(driver, monkeypatch):
    opened, release = [], threading.Event()
    monkeypatch.setattr(
        "rigwatch.agent.live.stream.open_source", lambda *_: opened.append(time.monotonic()) or release.wait()
    )
    try:
        for number in range(25):
            driver.start(f"camera-{number}")
        driver.until(Pulse, lambda _: len(opened) == 25)
        assert max(opened) - min(opened) > 1.5
    finally:
        release.set()
