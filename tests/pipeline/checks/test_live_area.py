import cv2
import numpy as np
import pytest

from rigwatch.pipeline.checks.live_area import LiveArea
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import sketch_of
from tests.support.walk import SIZE, view, with_grain

WIDTH, HEIGHT = SIZE
DISC = cv2.circle(np.zeros((HEIGHT, WIDTH), np.uint8), (WIDTH // 2, HEIGHT // 2), HEIGHT // 2, 1, cv2.FILLED)


def circle(picture):
    return picture * DISC


def letterbox(picture):
    return np.pad(picture[HEIGHT // 4 : -HEIGHT // 4], ((HEIGHT // 4, HEIGHT // 4), (0, 0)))


def grey_mask(picture):
    return cv2.rectangle(picture.copy(), (0, 0), (WIDTH // 2, HEIGHT // 2), 200, cv2.FILLED)


def live_share(area, picture, seconds):
    for time in range(seconds):
        area.learn(sketch_of(picture(time)), 1.0)
    return area.area.cells((64, 48)).mean()


@pytest.mark.parametrize(
    ("frame", "share"), [(circle, DISC.mean()), (letterbox, 0.5), (grey_mask, 0.75), (np.copy, 1)]
)
def test_the_picture_is_found_in_its_frame_and_kept_through_a_restart(frame, share):
    area, again = LiveArea((), 5), LiveArea((), 5)
    assert live_share(area, lambda time: frame(view(time)), 6) == pytest.approx(share, abs=0.04)
    again.restore(area.dump())
    assert live_share(again, lambda time: frame(view(time)), 0) == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize("frame", [letterbox, grey_mask])
def test_a_cover_never_becomes_a_mask(frame):
    area = LiveArea((), 5)
    live_share(area, view, 6)
    assert live_share(area, lambda time: frame(view(time)), 300) == 1


def test_a_circle_that_starts_at_night_is_found_by_day():
    area = LiveArea((), 5)
    assert live_share(area, lambda time: circle(view(time) // 8), 20) == 1
    assert live_share(area, lambda time: circle(view(time)), 100) == pytest.approx(DISC.mean(), abs=0.04)


@pytest.mark.parametrize(("kind", "pace"), [("camera", 0), ("first_person", 1)])
def test_a_half_covered_circle_is_obstructed(kind, pace):
    monitor = RigMonitor(RigSetup("dome", kind, ("dome",)))
    for time in np.arange(0, 22, 0.25).tolist():
        picture = view(time * pace).copy()
        if time >= 12:
            picture[:, : WIDTH // 2] = 30
        monitor.feed("dome", Frame.from_array(circle(with_grain(picture, time)), time))
    assert [each.fault for each in monitor.incidents.all()] == ["obstructed"]


def test_a_night_sky_in_a_circle_is_part_of_the_picture():
    def night(time):
        picture = view(time).copy()
        picture[: HEIGHT // 3] = np.linspace(5, 12, HEIGHT // 3)[:, None]
        return circle(picture)

    assert live_share(LiveArea((), 5), night, 6) == pytest.approx(DISC.mean(), abs=0.04)
