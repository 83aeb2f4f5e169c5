import cv2
import numpy as np
import pytest

from tests.support.feeding import Camera, view


class Settling(Camera):
    """Once `renewed` is set, only that share of the rows differs from one keyframe to the next."""

    renewed = None

    def add_noise(self, picture):
        if self.renewed is None:
            self.last = picture + self._rng.normal(0, 3, (*picture.shape[:2], 1))
        else:
            rows = round(self.renewed * len(picture))
            self.last[:rows] = picture[:rows] + self._rng.normal(0, 0.6, (rows, picture.shape[1], 1))
        return np.clip(self.last, 0, 255).round().astype(np.uint8)


@pytest.mark.parametrize(("renewed", "expected"), [(0.7, ["frozen"]), (0.92, []), (1.0, [])])
def test_detail_that_repeats_exactly_is_a_freeze_unless_it_is_as_small_as_a_caption(renewed, expected):
    camera = Settling().show(view(), 12)
    camera.renewed = renewed
    assert camera.show(view(), 10).history == expected


class Webcam(Camera):
    """Serves JPEGs, and takes a new picture only at every `renews`th request."""

    def __init__(self, interval, renews=1, noise=2.0, **options):
        super().__init__(fps=1 / interval, **options)
        self.interval, self.renews, self.noise, self.asked, self.clock = interval, renews, noise, 0, False

    def add_noise(self, picture):
        if self.renews and self.asked % self.renews == 0:
            noise = self._rng.normal(0, self.noise, (*picture.shape[:2], 1))
            self.last = np.clip(picture + noise, 0, 255).round().astype(np.uint8)
        self.asked += 1
        shown = self.last.copy()
        if self.clock:
            cv2.putText(shown, f"12:{self.asked:04}", (4, 12), cv2.FONT_HERSHEY_SIMPLEX, 0.4, (255,) * 3)
        return cv2.imdecode(cv2.imencode(".jpg", shown, [cv2.IMWRITE_JPEG_QUALITY, 70])[1], cv2.IMREAD_COLOR)

    def poll(self, picture, times):
        return self.show(picture, times * self.interval)


@pytest.mark.parametrize(("interval", "clock"), [(1, True), (60, False), (86400, True)])
def test_snapshots_are_frozen_after_a_few_identical_pictures_and_then_recover(interval, clock):
    camera = Webcam(interval)
    camera.clock = clock
    camera.poll(view(), 12).renews = None
    assert not camera.poll(view(), 3).raised
    assert camera.poll(view(), 2).raised == {"frozen"}
    camera.renews = 1
    assert not camera.poll(view(), 6).raised


@pytest.mark.parametrize(("interval", "renews"), [(3, 3), (60, 2), (86400, 3)])
def test_a_webcam_that_renews_its_picture_at_every_few_polls_is_not_frozen(interval, renews):
    assert not Webcam(interval, renews).poll(view(), 16).history


@pytest.mark.parametrize("night", [view() // 2, view() // 40], ids=["still and denoised", "black"])
def test_a_quiet_night_in_snapshots_is_not_frozen(night):
    camera = Webcam(60, noise=4).poll(view(), 12)
    camera.noise, camera.clock = 0.3, True
    assert "frozen" not in camera.poll(night, 12).history


def test_how_seldom_a_webcam_renews_its_picture_is_learned_and_stored():
    first = Webcam(60, renews=10).poll(view(), 25)
    camera = Webcam(60, renews=10, state=first.monitor.dump())
    before = len(camera.history)
    assert len(camera.poll(view(), 31).history) == before
    camera.renews = None
    assert camera.poll(view(), 19).raised == {"frozen"}
