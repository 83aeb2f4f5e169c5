import cv2
import numpy as np
import pytest

from rigwatch.pipeline.checks.common.grain import Grain
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame


@pytest.mark.parametrize(("rougher", "lowest", "highest"), [(1.05, 0, 0.25), (1.4, 1, np.inf)])
def test_leaves_that_are_a_little_rougher_than_usual_are_no_noise(rougher, lowest, highest):
    rng, check = np.random.default_rng(0), Grain(Settings())
    for time in range(12):
        leaves = cv2.resize(rng.normal(128, 20 * (rougher if time == 11 else 1), (180, 320)), (640, 360))
        frame = Frame.from_array(np.clip(leaves, 0, 255).astype(np.uint8), time)
        sample, observation = SampledFrame(frame, 1.0, at_rest=True), Observation("yard")
        check.on_sample(sample, observation)
        check.learn(sample)
    assert lowest <= observation.evidence["noisy"].level <= highest
