"""`clarity`: how good the picture is in itself."""

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.quality import QualityMemory
from rigwatch.pipeline.checks.sight import Sight
from rigwatch.pipeline.observation import Observation
from rigwatch.pipeline.settings import Settings


class Clarity(Check):
    def __init__(self, settings: Settings, accepted: bool = False) -> None:
        super().__init__(settings, accepted)
        self._quality = QualityMemory()

    def on_sight(self, sight: Sight, observation: Observation) -> None:
        self._quality.fill_in(sight.frame.time, observation)

    def learn(self, sight: Sight) -> None:
        self._quality.forget_old(sight.frame.time)
