"""Gathers what the HTML report shows, one rig after another."""

from collections.abc import Callable

from rigwatch.exporters.report import Recording, RigResult, render_report
from rigwatch.pipeline.core.readings import RigStatus, Sample
from rigwatch.pipeline.monitor import RigMonitor


class Report:
    def __init__(self) -> None:
        self._results: list[RigResult] = []
        self._plots = Recording()

    def begin(self) -> Callable[[Sample], None]:
        """What takes the samples of the next rig."""
        self._plots = Recording()
        return self._plots.add

    def end(self, status: RigStatus, monitor: RigMonitor) -> None:
        # Copied out, so that the monitor and its frames can go before the next rig.
        incidents = {each.number: monitor.incidents.pictures(each.number) for each in status.incidents}
        pictures = {
            name: monitor.normal_picture(name) or monitor.present_picture(name) for name in status.cameras
        }
        self._results.append(
            RigResult(
                status,
                self._plots,
                incidents.__getitem__,
                illustration=monitor.illustration(),
                pictures=pictures,
            )
        )

    def render(self) -> str:
        return render_report(self._results)
