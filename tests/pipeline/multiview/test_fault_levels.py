from types import SimpleNamespace

import pytest

from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.multiview.quality import FaultLevels


def left_by(level):
    levels = FaultLevels(SimpleNamespace(troubled=lambda camera: False), ["dome"])
    levels.note(0, Observation("dome", evidence={"seam": Evidence(level)}))
    return levels.factor(0)


def test_a_seam_lowers_quality_steadily_but_the_readings_of_a_healthy_night_hardly_do():
    assert left_by(0.6) > 0.95 > left_by(0.8) > left_by(1) > left_by(2)
    assert left_by(1) == pytest.approx(0.68, abs=0.01)
