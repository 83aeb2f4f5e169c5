from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.catalog.measures import MEASURES
from rigwatch.pipeline.checks.camera_checks import CameraChecks
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.kinds.panorama.background import Background
from rigwatch.pipeline.kinds.panorama.seam import Seams, horizontal_edges
from rigwatch.pipeline.kinds.panorama.sphere_checks import SphereChecks
from rigwatch.pipeline.sample.frame import Frame
from tests.support.room import room, walk
from tests.support.scenes import gray_photo
from tests.support.two_eyes import alarms, play, quick_monitor

ROOM = room()[..., 1].copy()
ONSET, END = 6, 10
FRONT = slice(160, 480)


def showing(picture):
    return lambda time: {"dome": picture}


def with_part(columns, other, picture=ROOM):
    picture = picture.copy()
    picture[:, columns] = np.broadcast_to(other, picture.shape)[:, columns]
    return picture


def turned(**angles):
    return sphere.rotate(ROOM, sphere.rotation(**angles))


@pytest.fixture(scope="module")
def learned():
    monitor = quick_monitor("panorama", ("dome",))
    play(monitor, showing(ROOM), ONSET)
    return monitor.dump()


@pytest.fixture
def monitor(learned):
    """One that has been restarted, so that every test also uses the stored state."""
    monitor = quick_monitor("panorama", ("dome",))
    monitor.restore(learned, ONSET)
    return monitor


@pytest.mark.parametrize(
    ("picture", "fault", "detail"),
    [
        (turned(yaw=50, roll=10), "tilted", "tilted by 10°, and is lowest at longitude -90°"),
        (with_part(FRONT, np.roll(ROOM, 6, axis=0)), "seam", "broken or doubled"),
        (with_part(slice(148, 172), ROOM // 2 + np.roll(ROOM, 6, axis=1) // 2), "seam", "broken or doubled"),
        (cv2.warpAffine(ROOM, np.array([[1, 0, 0], [0.01, 1, -3.2]]), (640, 320)), "seam", "wrap-around"),
    ],
)
def test_a_fault_is_named_once_and_clears(monitor, picture, fault, detail):
    play(monitor, showing(picture), 4)
    assert alarms(monitor) == [(fault, "dome")]
    play(monitor, showing(ROOM), 7, 4)
    [incident] = monitor.status().incidents
    assert detail in incident.detail
    assert incident.end is not None


@pytest.mark.parametrize(
    ("lens", "fault"), [(cv2.GaussianBlur(ROOM, (0, 0), 1.9), "blurred"), (np.uint8(14), "obstructed")]
)
def test_one_bad_lens_is_located(monitor, lens, fault):
    play(monitor, showing(with_part(slice(0, 320), lens)), 4)
    status = monitor.status()
    assert alarms(monitor) == [(fault, "dome")]
    region = status.incidents[0].region
    assert region.x + region.width / 2 == pytest.approx(0.25, abs=0.08)
    assert -150 < status.cameras["dome"].measures["worst_longitude_degrees"] < -30
    assert status.cameras["dome"].measures["worst_quality"] < 0.75


@pytest.mark.parametrize(
    "pictures",
    [
        lambda time: {"dome": np.roll(ROOM, round(60 * time), axis=1)},
        showing(turned(yaw=120)),
        showing(np.vstack([ROOM[:275], np.full((45, 640), 30, np.uint8)])),
        showing(with_part(slice(474, 488), np.uint8(40))),
        showing(with_part(slice(0, 40), gray_photo("china", (640, 320))[::-1, ::-1])),
        showing(
            np.vstack([ROOM[:135], with_part(slice(148, 172), np.roll(ROOM, 6, axis=1))[135:175], ROOM[175:]])
        ),
    ],
    ids=["turning", "turned", "logo", "pole on a join", "pillar at the wrap-around", "someone steps aside"],
)
def test_a_harmless_change_raises_nothing(monitor, pictures):
    play(monitor, pictures, 4)
    assert alarms(monitor) == []
    assert monitor.status().cameras["dome"].measures["tilt_degrees"] < 0.5


def test_a_join_that_has_just_broken_rules_out_a_cover_but_not_for_ever(monitor, monkeypatch):
    times = []
    monkeypatch.setattr(CameraChecks, "rule_out_cover", lambda watch: times.append(monitor.status().duration))
    play(monitor, showing(with_part(FRONT, np.roll(ROOM, 19, axis=1))), 6, fps=2)
    assert times and max(times) < 4.5


def test_a_half_that_has_lost_its_look_is_not_covered_while_the_camera_is_on_its_learned_view(learned):
    def level(view):
        context = SimpleNamespace(troubled=lambda camera: False, view=lambda camera: view, is_grey=bool)
        watch = SphereChecks("dome", Settings(), context)
        watch.restore(learned["rig"])
        frames = [Frame.from_array(with_part(slice(0, 320), np.uint8(14)), time) for time in range(2)]
        return [watch.observe(frame) for frame in frames][-1].evidence["obstructed"].level

    assert level(None) >= 1 > level("its view")


def test_an_edge_of_the_scene_beside_the_wrap_around_is_no_seam_in_a_new_light():
    seams, edges = Seams(1, np.ones(ROOM.shape, bool)), horizontal_edges(ROOM)
    for _ in range(2):
        seams.judge(edges, edges, 1)
    # It leans back into place towards the other end, so that the ends still meet.
    rows, columns = np.mgrid[:320, :640].astype(np.float32)
    drop = np.where(columns > 3, 8 * (1 - columns / 640), 0).astype(np.float32)
    new = horizontal_edges(cv2.remap(ROOM[::-1].copy(), columns, rows + drop, cv2.INTER_LINEAR))
    assert max(seams.judge(new, edges, 0).level for _ in range(3)) < 0.8


def test_every_frame_gives_roll_and_pitch_with_their_signs(learned):
    monitor = quick_monitor("panorama", ("dome",), rate="all")
    monitor.restore(learned, ONSET)
    samples = play(monitor, showing(turned(pitch=4, roll=-6)), 1)
    assert len(samples) == 4
    for sample in samples:
        assert (sample.measures["roll_degrees"], sample.measures["pitch_degrees"]) == pytest.approx(
            (-6, 4), abs=0.3
        )
        assert {"quality", "worst_quality"} <= sample.measures.keys() <= MEASURES.keys()
    assert monitor.illustration().startswith(b"\xff\xd8")


def test_a_carried_camera_is_level_until_it_leans():
    def carried(time):
        place, turn = walk(time)
        return {"dome": room(place, sphere.rotation(roll=11 * (time >= 16)) @ turn)[..., 1].copy()}

    monitor = quick_monitor("panorama", ("dome",), baseline_seconds=8)
    play(monitor, carried, 21, fps=2)
    assert alarms(monitor) == [("tilted", "dome")]
    assert monitor.status().incidents[0].start == pytest.approx(16, abs=0.6)


def test_a_reference_adds_viewport_fsim_and_ws_psnr():
    monitor = quick_monitor("panorama", ("dome",), ("dome",), metrics=("psnr",))
    for index in range(16):
        original = cv2.resize(np.roll(ROOM, 3 * index, axis=1), (320, 160), interpolation=cv2.INTER_AREA) // 2
        monitor.feed_reference("dome", Frame.from_array(original, index / 4))
        monitor.feed("dome", Frame.from_array(original + 5, index / 4))
    measures = monitor.status().cameras["dome"].measures
    assert measures["ws_psnr"] == pytest.approx(20 * np.log10(255 / 5), abs=0.1)
    assert measures["viewport_fsim"] == pytest.approx(1, abs=0.01)


def test_a_flat_picture_has_no_horizon():
    monitor = quick_monitor("panorama", ("dome",))
    play(monitor, showing(np.full_like(ROOM, 120)), 2)
    camera = monitor.status().cameras["dome"]
    assert (camera.measurable, "tilt_degrees" in camera.measures) == (False, False)


def test_a_packed_picture_is_refused_with_what_to_set():
    with pytest.raises(InputError, match="set kind to stereo360"):
        play(quick_monitor("panorama", ("dome",)), showing(np.vstack([ROOM, ROOM])), 1)


def test_a_sudden_roll_is_not_taken_for_a_cover():
    monitor = quick_monitor("panorama", ("dome",), hold_seconds=5)
    play(monitor, showing(ROOM), ONSET, fps=2)
    play(monitor, showing(turned(roll=10)), 20, ONSET, fps=2)
    assert alarms(monitor) == [("tilted", "dome")]


def test_a_renewed_background_takes_in_little_of_someone_who_is_passing():
    edges, passing = horizontal_edges(ROOM), with_part(slice(200, 240), ROOM[::-1])
    background = Background(ROOM, edges, np.eye(3))
    background.grow_older(edges, 60, matching=True)
    renewed = background.renewed(passing, horizontal_edges(passing), np.eye(3))
    assert np.abs(renewed.edges - edges).sum() < 0.5 * np.abs(horizontal_edges(passing) - edges).sum()
