import numpy as np
import pytest

from rigwatch.pipeline.checks.common.delay import Delay
from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.judge.incidents import IncidentLog
from rigwatch.pipeline.judge.judge import Judge
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame


def watched(lateness, seconds, step=1.0):
    """The incidents, the last measures and the judge."""
    check, log = Delay(Settings()), IncidentLog(lambda camera: {})
    judge = Judge(Settings(), log)
    for time in np.arange(0, seconds, step):
        late = lateness(time)
        frame = Frame(time, np.zeros((2, 2), np.uint8), arrived=None if late is None else time + late)
        observation = Observation("yard")
        check.on_sample(SampledFrame(frame, step), observation)
        judge.hear("yard", "common", time, observation.evidence)
    return log.all(), observation.measures, judge


def test_a_standing_delay_is_never_learned_and_leaves_the_picture_to_be_learned():
    [incident], measures, judge = watched(lambda time: 3 + 15 * (time >= 60), 86400, step=10)
    assert (incident.fault, incident.start, incident.end) == ("delayed", 60, None)
    assert measures["delay_seconds"] == pytest.approx(15)
    assert not judge.suspects("yard")


@pytest.mark.parametrize(
    "lateness",
    [lambda time: 30, lambda time: 0.001 * time, lambda time: 20 + time % 70 / 7],
    ids=["steady", "a slow clock", "segments"],
)
def test_what_is_usual_is_no_delay(lateness):
    assert not watched(lateness, 86400, step=10)[0]


def test_a_recording_has_no_gauge():
    assert watched(lambda time: None, 10)[:2] == ((), {})
