import numpy as np
import pytest

from rigwatch.pipeline.checks.common.flipping import Flipping
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame


@pytest.mark.parametrize(
    ("blurred", "unstable"), [({}, True), ({"enabled": False}, False), ({"sensitivity": 0.4}, False)]
)
def test_hunting_focus_keeps_to_the_settings_of_blurred(blurred, unstable):
    check = Flipping(Settings(faults={"blurred": blurred}))
    for time in range(20):
        observation = Observation("yard", evidence={"blurred": Evidence(2.0 * (time % 4 < 2))})
        frame = Frame.from_array(np.full((36, 64), 99, np.uint8), time)
        check.on_frame(frame, observation)
        check.on_sample(SampledFrame(frame, 1), observation)
    assert (observation.evidence["unstable"].level >= 1) == unstable
