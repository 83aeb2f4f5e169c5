import cv2
import numpy as np
import pytest

from rigwatch.pipeline.checks.live_area import LiveArea
from rigwatch.pipeline.checks.moving.moving_view import MovingView
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.settings import Region, Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame
from tests.support.scenes import gray_photo
from tests.support.walk import SIZE, view, with_grain, world

WIDTH, HEIGHT = SIZE


def moving_view(ignore=()):
    return MovingView(Settings(ignore=ignore), LiveArea(ignore, 5))


def watch(film, seconds=8, check=None, start=10, before=view):
    """The evidence of each half second after a healthy lead-in."""
    check, seen = check or moving_view(), []
    for time in np.arange(0, start + seconds, 0.5):
        picture = with_grain((before if time < start else film)(time), time)
        sample, observation = SampledFrame(Frame(time, picture), 0.5), Observation("walk")
        check.on_sample(sample, observation)
        check.learn(sample)
        seen += [observation.evidence] * bool(time >= start)
    return seen


def showing(seen, fault):
    return [fault in evidence and evidence[fault].level >= 1 for evidence in seen]


def covered(picture, surface, share=0.4):
    picture, columns = picture.copy(), round(share * WIDTH)
    picture[:, :columns] = gray_photo("china", SIZE)[:, :columns] if surface == "photo" else surface
    return picture


def resting(time):
    return view(0)


def test_blur_is_read_in_any_scene():
    seen = watch(lambda time: cv2.GaussianBlur(view(time, "heath"), (0, 0), 0.007 * HEIGHT), 3)
    assert all(showing(seen, "blurred"))


@pytest.mark.parametrize(
    "film",
    [
        lambda time: view(time, "heath"),
        lambda time: view(time) // 3,
        lambda time: cv2.blur(view(time), (5, 1)),
        lambda time: np.full((HEIGHT, WIDTH), 150, np.uint8),
    ],
    ids=["another scene", "dimming", "streaks of a turn", "bare wall"],
)
def test_these_are_not_blur(film):
    assert not any(showing(watch(film, 3), "blurred"))


@pytest.mark.parametrize(
    "line", [np.ones((1, 19)), np.ones((19, 1)), np.eye(13)], ids=["level", "upright", "slanting"]
)
def test_motion_blur_is_read_in_any_direction_under_a_sharp_caption(line):
    def film(time):
        picture = cv2.filter2D(view(time), -1, line / line.sum())
        return cv2.putText(picture, "2025-03-14 09:26:11", (8, HEIGHT - 12), 0, 0.45, 255)

    assert all(showing(watch(film, 3), "blurred"))


def test_state_from_before_motion_blur_was_read_still_knows_the_lens():
    check, again = moving_view(), moving_view()
    watch(view, 1, check)
    state = check.dump()
    del state["blur"]["streak"]
    again.restore(state)
    assert all(showing(watch(lambda time: cv2.GaussianBlur(view(time), (0, 0), 1.5), 2, again, 0), "blurred"))


def test_a_slow_smear_is_not_learned():
    seen = watch(lambda time: cv2.GaussianBlur(view(time), (0, 0), 0.008 * HEIGHT * time / 150), 140)
    assert all(showing(seen[-4:], "blurred"))


@pytest.mark.parametrize("surface", [20, 128, "photo"])
@pytest.mark.parametrize("scene", [view, resting])
def test_a_cover_is_found_and_outlined(surface, scene):
    seen = watch(lambda time: covered(scene(time), surface), before=scene)
    assert all(showing(seen[5:], "obstructed"))
    assert seen[-1]["obstructed"].region == pytest.approx((0, 0, 0.4, 1), abs=0.07)


def test_a_cover_stays_while_the_camera_rests_and_goes_when_it_is_taken_off():
    seen = watch(lambda time: covered(view(min(time, 16)), "photo") if time < 22 else view(time), 14)
    assert showing(seen, "obstructed")[5:] == [True] * 19 + [False] * 4


def test_a_cover_is_dropped_if_the_world_stops_while_it_is_on_probation():
    seen = showing(watch(lambda time: covered(view(min(time, 12)), "photo")), "obstructed")
    assert any(seen) and not any(seen[8:])


def test_paper_over_the_sky_of_a_dashboard_camera_is_found():
    def drive(time):
        picture = view(0, shift=(0.002 * time, 0))
        picture[: HEIGHT // 3] = np.linspace(150, 205, WIDTH)
        return picture

    def papered(time):
        return cv2.rectangle(drive(time), (0, 0), (WIDTH, round(0.4 * HEIGHT)), 200, cv2.FILLED)

    assert all(showing(watch(papered, before=drive)[5:], "obstructed"))


def test_a_cover_survives_a_restart():
    check, again = moving_view(), moving_view()
    watch(lambda time: covered(view(time), 40), check=check)
    again.restore(check.dump())
    assert all(showing(watch(lambda time: covered(view(0), 40), 4, again, start=0)[3:], "obstructed"))


def test_an_ignored_region_hides_no_view():
    ignore = (Region(x=0, y=0, width=0.4, height=1),)
    seen = watch(lambda time: covered(view(time), 20), check=moving_view(ignore))
    assert not any(showing(seen, "obstructed"))


def _traffic(time):
    picture = view(10, shift=(0.05, 0.03), sway=0)
    picture[130:] = np.roll(world("heath"), round(90 * time), axis=1)[130:HEIGHT, :WIDTH]
    return picture


def _sky(time):
    skyline = 110 + 25 * np.sin(np.arange(WIDTH) / 17 + 2 * time)
    return np.where(np.arange(HEIGHT)[:, None] < skyline, 200, view(time)).astype(np.uint8)


@pytest.mark.parametrize(
    "film",
    [resting, _traffic, _sky, lambda time: covered(view(time), 150, 0.9 - abs(time - 14) / 5)],
    ids=["at rest", "at rest beside traffic", "sky", "wall passing"],
)
def test_these_are_no_cover(film):
    assert not any(showing(watch(film), "obstructed"))


def test_the_ground_that_a_van_leaves_before_a_resting_camera_is_no_cover():
    ground = (120 + (view(0, "heath") - 120.0) / 8).astype(np.uint8)

    def yard(time):
        picture, van = ground.copy(), round(60 * time)
        picture[:, van : van + 50] = 250
        picture[:, 230:] = view(time, speed=150)[:, 230:]
        return picture

    assert not any(showing(watch(yard, 12, start=0), "obstructed"))


def _drive_and_stop(growth, braking):
    """What a car sees above its bonnet. It stands from the tenth second on."""

    def drive(time):
        left = max(10 - time, 0)
        ahead = left - braking / 2 if left > braking else left**2 / (2 * braking)
        zoom = cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), 0, growth**-ahead)
        picture = cv2.warpAffine(view(0), zoom, SIZE, borderMode=cv2.BORDER_REFLECT)
        picture[-HEIGHT // 4 :] = gray_photo("china", SIZE)[-HEIGHT // 4 :]
        return picture

    return showing(watch(drive, before=drive), "obstructed")


@pytest.mark.parametrize(("growth", "braking"), [(1.15, 0.1), (1.3, 3), (1.2, 4)])
def test_a_car_that_stops_is_not_covered(growth, braking):
    assert not any(_drive_and_stop(growth, braking))


def test_a_street_that_passes_faster_on_one_side_is_no_cover_when_it_stops():
    def drive(time):
        picture, near = view(0, shift=(0.004 * min(time, 10), 0)), view(min(time, 10), speed=150, sway=0)
        picture[:, WIDTH // 2 :] = near[:, WIDTH // 2 :]
        return picture

    assert not any(showing(watch(drive, before=drive), "obstructed"))


def test_soft_shadows_on_faint_ground_are_no_blur():
    def ground(time):
        return cv2.convertScaleAbs(view(time, "heath"), alpha=0.25, beta=110)

    rows, columns = np.indices((HEIGHT, WIDTH))
    shade = cv2.GaussianBlur(np.where((rows // 70 + columns // 70) % 2, 0.6, 1.0), (0, 0), 0.005 * HEIGHT)
    seen = watch(lambda time: (ground(time) * shade).astype(np.uint8), before=ground)
    assert not any(showing(seen, "blurred"))
