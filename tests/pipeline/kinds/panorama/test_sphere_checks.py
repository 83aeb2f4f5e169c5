from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.kinds.panorama.sphere_checks import SphereChecks
from rigwatch.pipeline.sample.frame import Frame
from tests.support.scenes import photo


@pytest.mark.parametrize(("suspects", "renewed"), [((), True), (("seam",), False)])
def test_a_switch_to_infrared_renews_the_background_unless_a_seam_is_suspected(suspects, renewed):
    context = SimpleNamespace(troubled=lambda _: False, view=lambda _: None, suspects=lambda _: suspects)
    context.is_grey = lambda _: picture is night
    checks, day = SphereChecks("dome", Settings(), context), photo("china", (768, 384))
    night = cv2.merge([cv2.cvtColor(day, cv2.COLOR_RGB2GRAY) // 4 * 3] * 3)
    for time, picture in enumerate([day, day, day, night]):
        checks.observe(Frame.from_array(picture, time))
    assert (np.mean(checks._background.gray) < 0.9 * day.mean()) == renewed
