"""From the delays between cameras to each one's offset, and to `out_of_sync`."""

from collections.abc import Mapping
from statistics import median_low

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, Observation
from rigwatch.pipeline.core.pairs import Pair, along_pairs
from rigwatch.pipeline.multiview.activity import ActivityDelay
from rigwatch.pipeline.multiview.sync import Delay, Delays

_WORTH_A_NOTE = 0.2
"""Seconds of offset. Less is within what cameras with no common clock differ by."""


class SyncReport:
    """A `synchronized` rig is judged against no delay at all, and any other against its usual ones."""

    def __init__(self, context: Context, synchronized: bool) -> None:
        self._context, self._synchronized = context, synchronized
        self._offsets: dict[str, float] = {}

    def observe(self, delays: Delays) -> list[Observation]:
        fresh = delays.fresh
        offsets = _against_the_rest({pair: delay.reading for pair, delay in fresh.items()})
        changed = {pair: delay.change(self._synchronized) for pair, delay in fresh.items()}
        changes = _against_the_rest({pair: change for pair, change in changed.items() if change is not None})
        self._offsets |= offsets
        observations = [Observation(camera, evidence={"out_of_sync": HEALTHY}) for camera in delays.unrelated]
        for camera, offset in offsets.items():
            observation = Observation(camera, {"sync_offset_seconds": offset})
            if camera in changes:
                own = [delay for pair, delay in fresh.items() if camera in pair]
                observation.evidence["out_of_sync"] = self._evidence(changes[camera], own, delays.time)
            observations.append(observation)
        return observations

    def interrupt(self) -> None:
        self._offsets.clear()

    def notes(self, camera: str | None) -> tuple[str, ...]:
        """Of an offset that is no fault, as it is the usual one."""
        offset = self._offsets.get(camera or "", 0.0)
        if (
            abs(offset) < _WORTH_A_NOTE
            or self._synchronized
            or "out_of_sync" in self._context.suspects(camera)
        ):
            return ()
        lag = f"{abs(offset):.1f} s {'behind' if offset > 0 else 'ahead of'}"
        return (f"The picture is {lag} the rest of the rig. If that is a fault, set synchronized.",)

    def _evidence(self, change: float, delays: list[Delay], now: float) -> Evidence:
        against = "than the other cameras'" if self._synchronized else "than usual against the other cameras"
        lateness = f"{abs(change) * 1000:.0f} ms {'later' if change > 0 else 'earlier'}"
        # A delay that shows over a long window has held for at least half of it.
        middles = [(each.since + now) / 2 for each in delays if isinstance(each, ActivityDelay)]
        since = max(middles) if len(middles) == len(delays) else None
        level = abs(change) / max(each.threshold for each in delays)
        return Evidence(level, f"The picture is {lateness} {against}.", since)


def _against_the_rest(delays: Mapping[Pair, float]) -> dict[str, float]:
    """How late each camera is against the middle one of its group, or against the earlier of two."""
    return {
        camera: offset - median_low(group.values())
        for group in along_pairs(delays)
        for camera, offset in group.items()
    }
