import cv2
import numpy as np
import pytest

from rigwatch.pipeline.catalog.measures import MEASURES
from tests.support.feeding import Camera, view
from tests.support.scenes import photo


def learned(**settings):
    return Camera(**settings).show(view(), 12)


def test_a_healthy_camera_has_every_measure():
    status = learned().show(view(), 4).status
    assert status.measurable
    assert status.measures.keys() <= MEASURES.keys()
    expected = {"roll_degrees": 0, "shear": 0, "shift": 0, "zoom": 1, "lvi": 1, "quality": 1, "fps": 2}
    assert {name: status.measures[name] for name in expected} == pytest.approx(expected, abs=0.03)


def test_a_stream_that_breaks_more_often_than_a_baseline_takes_is_still_learned():
    camera = Camera()
    for _ in range(5):
        camera.show(view(), 3).monitor.interrupt(camera.name, False)
    assert camera.show(view(roll=4), 8).raised == {"moved"}


def test_at_rate_all_each_frame_after_the_baseline_has_its_own_reading():
    camera = Camera(fps=10, rate="all").show(view(), 10).show(lambda time: view(roll=time - 10), 1)
    rolls = [sample.measures["roll_degrees"] for sample in camera.samples]
    assert rolls == pytest.approx(np.arange(10) / 10, abs=0.03)
    assert all(
        {"shear", "lvi"} <= sample.measures.keys() & sample.smoothed.keys() for sample in camera.samples
    )


def test_a_bare_wall_has_a_quality_but_no_geometry():
    wall = np.tile(np.linspace(100, 160, 320).astype(np.uint8), (180, 1))
    camera = Camera().show(wall, 25)
    assert not camera.history
    assert not camera.status.measurable
    assert "too little detail" in camera.status.reason
    assert "quality" in camera.status.measures
    assert camera.status.measures["noise"] == pytest.approx(2, abs=0.3)
    assert not {"roll_degrees", "lvi"} & camera.status.measures.keys()


def test_a_moment_out_of_sight_keeps_the_gauges_and_a_longer_one_withdraws_them():
    camera = learned().show(view(roll=0.5), 4).show(view(name="flower"), 1)
    assert "roll_degrees" not in camera.samples[-1].measures
    assert camera.status.measures["roll_degrees"] == pytest.approx(0.5, abs=0.03)
    assert "roll_degrees" not in camera.show(view(name="flower"), 2).status.measures
    assert not camera.status.measurable


def test_a_mount_that_settles_while_it_is_learned_reads_zero_afterwards():
    camera = Camera().show(view(roll=0.6), 5).show(view(), 9)
    assert camera.status.measures["roll_degrees"] == pytest.approx(0, abs=0.03)


def test_a_camera_that_is_down_has_no_stale_measures_and_comes_back():
    camera = learned()
    camera.monitor.mark_down("yard", since=12, now=28, reason="Refused.")
    assert (camera.status.up, camera.status.measures, camera.raised) == (False, {}, {"down"})
    camera.time = 30
    assert camera.show(view(), 7).status.measurable
    assert (camera.raised, camera.history) == (set(), ["down"])


@pytest.mark.parametrize(
    ("picture", "fault"), [(np.full((180, 320), 40, np.uint8), "blank"), (view() // 10, "dark")]
)
def test_a_camera_that_starts_without_a_picture_is_reported_and_learns_later(picture, fault):
    camera = Camera().show(picture, 20)
    assert camera.raised == {fault}
    assert camera.show(view(), 20).show(view(roll=2), 8).history == [fault, "moved"]


def test_a_camera_turned_while_the_agent_was_off_is_caught():
    camera = Camera(state=learned().monitor.dump()).show(view(roll=-3), 7)
    assert camera.raised == {"moved"}
    assert camera.status.measures["roll_degrees"] == pytest.approx(-3, abs=0.05)


def test_an_open_incident_goes_on_after_a_restart_with_its_pictures():
    state = learned().show(view(blur=0.01), 8).monitor.dump()
    camera = Camera(state=state).show(view(blur=0.01), 8)
    [incident] = camera.monitor.incidents.all()
    assert (incident.fault, incident.end, round(incident.start)) == ("blurred", None, -988)
    before, during = (
        cv2.imdecode(np.frombuffer(camera.monitor.incidents.pictures(incident.number)[moment], np.uint8), 0)
        for moment in ("before", "during")
    )
    assert cv2.Laplacian(before, cv2.CV_32F).std() > 3 * cv2.Laplacian(during, cv2.CV_32F).std()


@pytest.mark.parametrize(
    "picture", [view(shift=0.06), view() // 10, view(blur=0.01)], ids=["moved", "dark", "soft"]
)
def test_an_accepted_view_is_the_new_normal(picture):
    camera = learned().show(picture, 8)
    assert camera.raised
    camera.monitor.accept()
    assert not camera.raised
    assert len(camera.show(picture, 25).history) == 1
    assert camera.status.measures["shift"] < 0.001


def test_a_fault_is_never_learned():
    camera = learned(fps=0.5).show(view(blur=0.008), 1500)
    assert (camera.raised, camera.history) == ({"blurred"}, ["blurred"])


def test_a_camera_that_finds_its_focus_late_is_held_to_it():
    camera = Camera()
    camera.monitor.accept()
    camera.show(view(blur=0.01), 12).show(view(), 40)
    assert not camera.history
    assert camera.status.measures["lvi"] == pytest.approx(1, abs=0.05)
    assert camera.show(view(blur=0.008), 8).raised == {"blurred"}


def test_a_change_of_resolution_is_no_change_of_view():
    camera = Camera().show(view(size=(640, 360)), 12)
    camera.show(cv2.resize(view(size=(640, 360)), (1280, 720), interpolation=cv2.INTER_CUBIC), 10)
    assert not camera.history
    assert camera.status.measures["zoom"] == pytest.approx(1, abs=0.002)


def test_a_pan_tilt_camera_may_move_but_not_go_soft():
    camera = learned(free_to_move=True).show(view(shift=0.1), 10).show(view()[:, ::-1], 25)
    assert not camera.history
    assert "moved" not in camera.status.faults
    assert camera.show(view(blur=0.008)[:, ::-1], 9).raised == {"blurred"}


@pytest.mark.parametrize("ignored", [False, True])
def test_a_screen_can_be_ignored(ignored):
    screen = view().copy()
    screen[:, :144] = photo("flower", (144, 180))
    regions = [{"x": 0, "y": 0, "width": 0.45, "height": 1}] * ignored
    assert learned(ignore=regions).show(screen, 10).history == ([] if ignored else ["obstructed"])


def test_a_fault_that_is_off_is_neither_raised_nor_listed():
    camera = learned(faults={"blurred": False}).show(view(blur=0.01), 10)
    assert not camera.history
    assert "blurred" not in camera.status.faults


@pytest.mark.parametrize("size", [(1, 1), (15, 15), (47, 300), (64, 48), (2000, 50)])
def test_a_tiny_or_thin_picture_is_watched_as_far_as_it_can_be(size):
    camera = Camera().show(photo(size=size), 14)
    assert camera.status.up
    assert 0 <= camera.status.measures["quality"] <= 1
