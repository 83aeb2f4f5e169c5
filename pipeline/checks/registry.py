"""The checks that every camera gets."""

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.common.blocking import Blocking
from rigwatch.pipeline.checks.common.clarity import Clarity
from rigwatch.pipeline.checks.common.color import Color
from rigwatch.pipeline.checks.common.delay import Delay
from rigwatch.pipeline.checks.common.exposure import Exposure
from rigwatch.pipeline.checks.common.flipping import Flipping
from rigwatch.pipeline.checks.common.frame_rate import FrameRate
from rigwatch.pipeline.checks.common.grain import Grain
from rigwatch.pipeline.checks.common.stalls import Stalls

CHECKS: dict[str, type[Check]] = {
    "frame_rate": FrameRate,
    "exposure": Exposure,
    "grain": Grain,
    "blocking": Blocking,
    "color": Color,
    "clarity": Clarity,
    "stalls": Stalls,
    "delay": Delay,
    "flipping": Flipping,
}
"""By the names under which they are stored. Each sees what those before it found."""
