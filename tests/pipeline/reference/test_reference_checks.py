"""Two streams as they arrive live: late, early, in bursts, with gaps, and at other rates."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.core.settings import Region, RigSetup, Settings
from rigwatch.pipeline.kinds.camera import CameraKind
from rigwatch.pipeline.reference import ReferenceChecks, store
from rigwatch.pipeline.sample.frame import Frame, Packet
from rigwatch.pipeline.sample.pacing import Pacer
from tests.support.scenes import gray_photo, with_noise


@cache
def panning(time, name="china"):
    """A view that never comes back to where it was."""
    x, y = 200 + 4 * time + 60 * np.sin(0.7 * time), 90 + 40 * np.sin(0.43 * time)
    return cv2.getRectSubPix(gray_photo(name), (192, 108), (x, y + 60))


def standing(time):
    return gray_photo(size=(192, 108))


def stream(footage, seconds=10, fps=10, delay=0.0, arrival=lambda time: time, keep=lambda time: True):
    """Frames, each with the time at which it arrives."""
    times = [index / fps for index in range(seconds * fps)]
    return [(arrival(t), Frame.from_array(footage(round(t - delay, 4)), t)) for t in times if keep(t)]


class Run:
    def __init__(self, tests, references, interrupt_at=None, model=None, **settings):
        setup = RigSetup(
            "rig", "camera", ("cam",), ("cam",), Settings(**{"metrics": ("psnr",), **settings}), model
        )
        self.watch, kind, pacer = ReferenceChecks(setup), CameraKind(setup, None), Pacer(setup.settings.rate)
        self.compared, self.said = [], []
        kind.compare = lambda tests, references: self.compared.append((tests["cam"], references["cam"])) or ()
        events = [(*each, False) for each in references] + [(*each, True) for each in tests]
        for _, frame, is_test in sorted(events, key=lambda event: event[0]):
            if not is_test:
                self.watch.add(frame)
                continue
            if frame.time == interrupt_at:
                self.watch.interrupt()
            self.said += [
                (frame.time, each)
                for each in self.watch.observe(kind, "cam", frame, pacer.is_due(frame.time))
            ]

    def values(self, name, since=0):
        return [each.measures[name] for time, each in self.said if time >= since and each.measures]

    def levels(self, since=0):
        return [each.evidence["degraded"].level for time, each in self.said if time >= since]

    @property
    def last(self):
        return self.said[-1][1]


@pytest.mark.parametrize("delay", [-2, -0.3, 0, 0.1, 2])
def test_the_delay_is_found_and_only_the_same_moments_are_compared(delay):
    run = Run(stream(panning, delay=delay), stream(panning))
    assert run.values("reference_delay_seconds", since=3) == pytest.approx([delay] * 14)
    assert set(run.values("psnr")) == {100}
    assert all(np.array_equal(test.luma, reference.luma) for test, reference in run.compared)
    assert len(run.compared) == len(run.values("psnr")) and not run.watch.notes()


@pytest.mark.parametrize(("test_fps", "reference_fps"), [(10, 30), (30, 10), (2, 2), (10, 25)])
def test_other_frame_rates(test_fps, reference_fps):
    run = Run(stream(panning, fps=test_fps, delay=1), stream(panning, fps=reference_fps))
    assert len(run.values("psnr", since=5)) >= 9 and np.median(run.values("psnr", since=5)) == 100
    assert max(run.levels()) < 0.5


def test_frames_dropped_on_either_side_are_not_compared_with_their_neighbours():
    rng = np.random.default_rng(0)
    run = Run(
        stream(panning, 20, delay=0.5, keep=lambda time: rng.random() > 0.2),
        stream(panning, 20, keep=lambda time: rng.random() > 0.2),
    )
    assert len(run.said) > 32 and set(run.values("psnr")) == {100}


@pytest.mark.parametrize("interrupt_at", [None, 8.0])
def test_a_new_delay_is_followed_with_or_without_a_reconnect(interrupt_at):
    run = Run(
        stream(lambda time: panning(round(time - (0.4 if time < 8 else 1.7), 4)), 16),
        stream(panning, 16),
        interrupt_at,
    )
    assert run.values("reference_delay_seconds", since=12) == pytest.approx([1.7] * 8)
    assert set(run.values("psnr")) == {100}


@pytest.mark.parametrize("bursty", ["test", "reference"])
def test_a_stream_that_comes_a_segment_at_a_time_is_scored_without_lapses(bursty):
    arrivals = {"test": {}, "reference": {}} | {bursty: {"arrival": lambda time: (time // 6 + 1) * 6}}
    run = Run(stream(panning, 36, delay=1, **arrivals["test"]), stream(panning, 36, **arrivals["reference"]))
    assert set(run.values("psnr", since=14)) == {100}
    assert np.diff([time for time, _ in run.said if time >= 14]).max() < 2.5


def test_a_still_scene_is_scored_without_a_delay():
    rng = np.random.default_rng(0)
    sides = [stream(lambda time: with_noise(standing(time), rng), 8) for _ in range(2)]
    run = Run(*sides)
    assert run.values("psnr", since=2) == pytest.approx([39] * 12, abs=0.5)
    assert set(run.values("reference_delay_seconds")) == {None} and max(run.levels()) < 0.5
    assert "delay" in run.watch.notes()[0]


@pytest.mark.parametrize(
    ("tests", "references", "words"),
    [
        (stream(panning), [], "No pictures"),
        (stream(panning, 12), stream(panning, 5), "No pictures"),
        (stream(panning), stream(lambda time: panning(time, "flower")), "different pictures"),
        (stream(standing), stream(lambda time: gray_photo("flower", (192, 108))), "different pictures"),
        (stream(panning), stream(lambda time: np.full((108, 192), 16, np.uint8)), "flat"),
        (stream(standing), stream(lambda time: np.roll(standing(time), 2, axis=1)), "another moment or crop"),
        (stream(panning, delay=7), stream(panning), "reference"),
        (
            stream(panning, 30, keep=lambda time: time % 2 == 0),
            stream(panning, 30, keep=lambda time: time % 2 == 0.5),
            "reference",
        ),
    ],
    ids=["absent", "lost", "another", "another still", "black", "cropped", "too late", "other keyframes"],
)
def test_a_useless_reference_is_named_and_the_stream_is_not_blamed(tests, references, words):
    run = Run(tests, references)
    assert (run.last.measurable, run.last.measures["psnr"], run.last.measures["reference_matched"]) == (
        False,
        None,
        0,
    )
    assert words in run.last.reason and run.watch.notes() == (run.last.reason,)
    assert max(run.levels()) < 1


def test_rippling_water_between_two_reference_frames_is_not_damage():
    def water(time):
        waves = [
            np.random.default_rng(seed).normal(0, 1, (27, 48)) for seed in (int(time * 5), int(time * 5) + 1)
        ]
        share = time * 5 % 1
        mixed = waves[0] * np.cos(share * np.pi / 2) + waves[1] * np.sin(share * np.pi / 2)
        return cv2.convertScaleAbs(cv2.resize(mixed, (192, 108), interpolation=cv2.INTER_CUBIC) * 30 + 128)

    def every_third(phase):
        return [
            (time, replace(frame, packets=frame.packets * 3))
            for time, frame in stream(water, fps=20)[phase::3]
        ]

    run = Run(every_third(1), every_third(0))
    assert max(run.levels()) < 1


def test_a_starved_encoder_that_lags_behind_the_motion_is_still_degraded():
    def stale(time):
        return cv2.addWeighted(panning(time), 0.7, panning(round(time - 0.1, 4)), 0.3, 0) // 48 * 48 + 12

    assert min(Run(stream(stale), stream(panning)).levels(since=4)) > 1


def test_a_reference_that_loses_packets_does_not_count_against_the_stream():
    rng = np.random.default_rng(0)
    references = stream(lambda time: with_noise(panning(time), rng, 40))
    assert max(Run(stream(panning), references).levels()) > 1
    for _, frame in references[::10]:
        frame.packets = (Packet(frame.time, 0, damaged=True),)
    run = Run(stream(panning), references)
    assert max(run.levels()) == 0 and "damaged" in run.last.reason


def test_it_recovers_when_the_reference_comes_back():
    run = Run(stream(panning, 30, delay=1), stream(panning, 30, keep=lambda time: not 4 < time < 22))
    assert set(run.values("reference_matched", since=11)[:20]) == {0}
    assert set(run.values("psnr", since=25)) == {100} and run.last.measurable


@pytest.mark.parametrize("delay", [-2, 2])
def test_memory_is_bounded_and_scoring_goes_on(delay, monkeypatch):
    monkeypatch.setattr(store, "BUDGET_BYTES", 12 * 192 * 108)
    run = Run(stream(panning, 12, 30, delay), stream(panning, 12, 30))
    assert all(side.frames.bytes <= store.BUDGET_BYTES for side in (run.watch._test, run.watch._reference))
    assert len(run.values("psnr", since=4)) >= 14 and set(run.values("psnr")) == {100}


def test_large_frames_are_kept_shrunk():
    chroma = np.zeros((960, 1920), np.uint16)
    kept = store.for_keeping(Frame(0, np.zeros((1920, 3840), np.uint16), (chroma, chroma), bits=10))
    assert (kept.luma.shape, kept.chroma[1].shape, kept.bits) == ((960, 1920), (480, 960), 10)


def test_large_pictures_are_judged_at_every_turn_and_scored_at_every_second():
    sides = [stream(lambda time: gray_photo(size=(1440, 810)), 4, 2) for _ in range(2)]
    assert ["psnr" in each.measures for _, each in Run(*sides).said][:4] == [True, False, True, False]


def test_every_frame_is_scored_at_the_rate_all():
    run = Run(stream(panning, 5, delay=0.5), stream(panning, 5), rate="all")
    assert len(run.values("psnr", since=2)) == 30


@pytest.mark.parametrize("sigma", [1.5, 3])
def test_heavy_blur_of_a_moving_view_is_not_taken_for_another_moment(sigma):
    run = Run(stream(lambda time: cv2.GaussianBlur(panning(time), (0, 0), sigma), delay=1), stream(panning))
    assert min(run.levels(since=4)) > 1


def test_an_ignored_region_is_not_judged():
    def soft_but_for_the_right_edge(time):
        picture = cv2.GaussianBlur(standing(time), (0, 0), 2)
        picture[:, 160:] = standing(time)[:, 160:]
        return picture

    sides = stream(soft_but_for_the_right_edge, 5), stream(standing, 5)
    assert Run(*sides).levels()[-1] > 1
    assert Run(*sides, ignore=(Region(x=0, y=0, width=0.85, height=1),)).levels()[-1] < 0.2


def test_names_that_a_kind_uses_get_a_prefix_and_a_blend_is_scored():
    model = {"kind": "blend", "metrics": ["ssim"], "gamma": 1, "rho": -20, "coefficients": [50]}
    model |= {"feature_low": [0], "feature_high": [1], "support_vectors": [[1]]}
    measures = Run(
        stream(standing, 2), stream(standing, 2), model=model, metrics=("MIQM", "ssim")
    ).last.measures
    assert (measures["reference_miqm"], measures["ssim"], measures["blend"]) == pytest.approx((1, 1, 70))
