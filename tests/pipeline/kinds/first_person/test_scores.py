import cv2
import numpy as np
import pytest

from rigwatch.pipeline.metrics.lvi import mapped_scores
from tests.support.walk import SIZE, Walker, settled, view


def scored(walker):
    return [sample.measures for sample in walker.samples if "quality" in sample.measures]


def test_every_frame_is_scored_at_the_full_rate():
    samples = Walker(rate="all").show(lambda time: view(time, speed=120), 4).samples[1:]
    for sample in samples:
        measures = sample.measures
        expected = mapped_scores(measures["lvi"], measures["roll_degrees"], measures["shear"])
        assert {name: measures[name] for name in expected} == pytest.approx(expected)
        assert measures["lvi"] == pytest.approx(1, abs=0.08)
    assert len(samples) == 47


def test_lvi_falls_in_order_with_blur():
    def lvi(sigma):
        return scored(settled().show(lambda time: cv2.GaussianBlur(view(time), (0, 0), sigma), 1))[-1]["lvi"]

    scores = [lvi(sigma) for sigma in (0.1, 0.8, 1.5, 3)]
    assert scores == sorted(scores, reverse=True)
    assert scores[0] > 0.95 and scores[-1] < 0.6


def test_a_blur_that_no_sharp_frame_overlaps_has_no_lvi_and_a_low_quality():
    walker = settled().show(lambda time: cv2.GaussianBlur(view(time, speed=90), (0, 0), 2), 9)
    assert walker.raised == {"blurred"}
    assert "lvi" not in walker.status.measures and walker.status.measurable
    assert walker.status.measures["quality"] < 0.5


def test_a_lasting_motion_blur_keeps_lvi_and_quality_down_after_the_last_sharp_frame_has_passed():
    def pan(time):
        return view(time, shift=((11 - time) / 5, 0))

    walker = settled().show(lambda time: cv2.blur(pan(time), (SIZE[0] // 20, 1)), 9)
    assert walker.raised == {"blurred"}
    assert max(each[name] for each in scored(walker) for name in ("lvi", "quality")) < 0.65
    assert walker.show(pan, 7).raised == set()
    assert min(each["quality"] for each in scored(walker)[2:]) > 0.85


def test_a_cut_gives_no_value_and_then_a_new_reference():
    walker = Walker(rate="all").show(view, 1).show(lambda time: view(time, "heath"), 1 / 12)
    assert not walker.status.measurable and "in common" in walker.status.reason
    assert "lvi" not in walker.samples[0].measures
    assert walker.status.measures["quality"] > 0.9
    # For a quarter of a second the frames are tried against the last one before the cut.
    walker.show(lambda time: view(time, "heath"), 0.25).show(lambda time: view(time, "heath"), 0.5)
    assert walker.status.measurable
    assert min(sample.smoothed["lvi"] for sample in walker.samples) > 0.9
    assert walker.status.measures["usable"] == pytest.approx(1)


def test_a_change_of_size_and_a_tiny_picture_do_no_harm():
    walker = settled().show(lambda time: cv2.resize(view(time), (512, 288)), 1.5)
    assert walker.status.measures["lvi"] == pytest.approx(1, abs=0.08)
    assert "96 pixels" in walker.show(lambda time: view(time)[:40, :60], 1).status.reason


def test_stretches_and_the_usable_share_follow_a_dark_spell():
    walker = settled().show(lambda time: view(time) // 20, 4).show(view, 4)
    stretches = walker.monitor.status().stretches
    assert (stretches["best"][0].start, stretches["best"][0].end) == pytest.approx((0, 11), abs=1)
    assert (stretches["worst"][0].start, stretches["worst"][0].end) == pytest.approx((11, 15), abs=1)
    assert stretches["worst"][0].quality < 0.3 < 0.9 < stretches["best"][0].quality
    assert walker.status.measures["usable"] == pytest.approx(15 / 19, abs=0.08)


def test_a_wide_lens_is_matched_and_measured_but_not_penalised():
    x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in SIZE))
    radii = np.linspace(0, 1.4, 200)
    seen = np.hypot(x, y) / (np.hypot(*SIZE) / 2)
    stretch = (np.interp(seen, radii - 0.12 * radii**3, radii) / seen * 0.8).astype(np.float32)

    def film(time):
        flat = view(0, shift=(time / 8, 0), speed=0)
        return cv2.remap(flat, x * stretch + SIZE[0] / 2, y * stretch + SIZE[1] / 2, cv2.INTER_LINEAR)

    walker = Walker(fps=6).show(film, 9)
    assert all("lvi" in measures for measures in scored(walker)[1:])
    assert walker.status.measures["fisheye"] == pytest.approx(-0.12, abs=0.03)
    assert walker.status.measures["quality"] > 0.9


def test_the_illustration_draws_the_horizon_where_it_lies():
    jpeg = settled().show(lambda time: view(time, roll=15, sway=0), 2).monitor.illustration()
    blue, _, red = cv2.split(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).astype(int))
    y, x = np.nonzero(red - blue > 120)
    arms = np.abs(x - SIZE[0] / 2) > 50
    assert np.degrees(np.arctan(-np.polyfit(x[arms], y[arms], 1)[0])) == pytest.approx(15, abs=2)
