"""The faults that a notification service has been told of, so that a restart repeats none."""

from collections.abc import Iterable

from rigwatch.agent.state.archive import Snapshot, pack
from rigwatch.agent.state.store import read_versioned
from rigwatch.exporters.firing import Alert
from rigwatch.pipeline.catalog.faults import FAULTS

VERSION = 1


def pack_told(alerts: Iterable[Alert]) -> bytes:
    rows = [[*alert.key, alert.start] for alert in alerts]
    return pack(Snapshot("", 0.0, {"version": VERSION, "told": rows}))


def unpack_told(data: bytes) -> list[Alert]:
    """Raises NewerState or DamagedState."""
    with read_versioned(data, VERSION) as state:
        return [
            Alert(str(rig), None if camera is None else str(camera), fault, float(start))
            for rig, camera, fault, start in state["told"]
            if fault in FAULTS
        ]
