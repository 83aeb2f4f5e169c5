import numpy as np
import pytest

from rigwatch.pipeline.catalog.faults import COMMON_FAULTS
from rigwatch.pipeline.checks.quality import Quality, quality_factor
from rigwatch.pipeline.core.observation import Evidence, Observation


def seen(score=None, measurable=True, **levels):
    evidence = {fault: Evidence(level) for fault, level in levels.items()}
    return Observation("a", {"quality": score}, evidence, measurable)


def quality_of(observation):
    return Quality().score(0, observation, healthy=False)


def test_the_factor_is_one_when_healthy_and_goes_on_falling_far_past_the_threshold():
    assert quality_factor(-1) == quality_factor(0.2) == 1
    assert quality_factor(1) == pytest.approx(0.68, abs=0.01)
    factors = [quality_factor(level) for level in np.geomspace(0.3, 30, 40)]
    assert all(np.diff(factors) < 0)
    assert 0 < factors[-1] < 0.02


@pytest.mark.parametrize("fault", COMMON_FAULTS)
def test_every_common_fault_lowers_quality(fault):
    assert quality_of(seen(0.98, **{fault: 0.1})) == 0.98
    assert quality_of(seen(0.98, **{fault: 3})) < quality_of(seen(0.98, **{fault: 1.2})) < 0.65


def test_a_lost_picture_reads_next_to_nothing():
    assert quality_of(seen(1.0, frozen=2)) < 0.02
    assert quality_of(seen(measurable=False, blank=1.4)) < 0.05


def test_quality_stays_down_while_evidence_is_missing_and_recovers_when_it_is_back():
    quality = Quality()
    harmed = quality.score(0, seen(0.5, blurred=3), healthy=False)
    assert [quality.score(time, seen(noisy=1), healthy=False) for time in (1, 600)] == [harmed, harmed]
    assert quality.score(601, seen(0.97, blurred=0, noisy=0), healthy=True) == 0.97


def test_a_healthy_camera_forgets_a_reading_that_does_not_come_back():
    quality = Quality()
    quality.score(0, seen(0.7), healthy=True)
    readings = [quality.score(time, seen(), healthy=True) for time in range(1, 14)]
    assert (readings[5], readings[-1]) == (0.7, 1.0)
