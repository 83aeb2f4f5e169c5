"""One rig's monitor with its live streams. All but `has_stuck_reader` runs on the analysis thread."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from rigwatch.agent.config.setup import rig_setup
from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.live.cameras import cameras_of
from rigwatch.agent.live.inbox import Arrival
from rigwatch.agent.live.liveness import Liveness
from rigwatch.agent.live.memory import RigMemory
from rigwatch.agent.live.messages import Reported, RigEvent
from rigwatch.agent.live.overload import reduced
from rigwatch.agent.live.stream import LiveStream
from rigwatch.agent.sources.events import NO_KEYFRAME
from rigwatch.exporters.fleet import RigReport, StreamHealth
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.readings import RigStatus
from rigwatch.pipeline.core.settings import Rate
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame

log = logging.getLogger(__name__)

_STUCK_AFTER_PULSES = 120
_MOST_ERRORS = 5
_ERRORS_COUNT_FOR = 60.0
_RATE_ON_KEYFRAMES = 1.0
_STRAINED_AFTER_BACKLOG = 4


@dataclass(frozen=True, slots=True)
class Strain:
    """How one second went."""

    decoded: int
    skipped: int
    late: bool


@dataclass
class _Input:
    """A stream, and what the analysis has made of it."""

    source: str
    is_reference: bool
    stream: LiveStream
    liveness: Liveness
    analyzed: int = 0
    lag: float | None = None
    down: bool = False
    refusal: str | None = None
    """Why the pipeline will not take its frames."""
    refused_since: float = 0.0
    call: int = 0
    pulses_in_call: int = 0


class Session:
    def __init__(
        self,
        config: RigConfig,
        archive: bytes | None,
        emit: Callable[[RigEvent], None],
        schedule: Callable[[Callable[[], None]], None],
    ) -> None:
        """`schedule` runs a job on the analysis thread, and is called from the readers."""
        self.name = config.name
        self._level = 0
        self._config = config
        self._emit = emit
        self._memory = RigMemory(config, archive, emit)
        self._inputs: list[_Input] = []
        for is_reference, sources in ((True, config.references), (False, config.sources)):
            for name, source in sources.items():
                stream = LiveStream(source, self._memory.now, lambda: schedule(self._analyze_next))
                self._inputs.append(_Input(name, is_reference, stream, Liveness(stream.signs)))
        self._errors: deque[float] = deque(maxlen=_MOST_ERRORS)
        self._counts = (0, 0, 0)
        self._strained_ticks = 0
        self._cpu_seconds = 0.0
        self._reported_incidents: int | None = None
        self._started = self._closed = self._told_of_squeeze = False

    @property
    def monitor(self) -> RigMonitor:
        return self._memory.monitor

    @property
    def streams(self) -> int:
        return len(self._inputs)

    @property
    def is_reading(self) -> bool:
        return any(each.stream.is_reading for each in self._inputs)

    def start(self, level: int) -> None:
        self._started = True
        self._set_level(level)
        now = self._memory.now()
        for each in self._inputs:
            each.stream.start(now)
        self._report()

    def close(self) -> None:
        self._closed = True
        for each in self._inputs:
            each.stream.stop()

    def store(self) -> None:
        self._memory.store(self._analyzed())

    def accept(self) -> None:
        self.monitor.accept()
        self._memory.heeds_pixel_aspect = True
        self._memory.plan.begin_learning(self._memory.now())
        self.store()
        self._report()

    def light_pictures(self, camera: str) -> dict[str, bytes]:
        """A JPEG of each light that the camera knows, named `light-0`, `light-1` and so on."""
        return {f"light-{index}": jpeg for index, jpeg in enumerate(self.monitor.light_pictures(camera))}

    def tick(self, level: int) -> None:
        """Once a second, with the worker's level of overload: judge liveness, report, and store if due."""
        self._set_level(level)
        now = self._memory.now()
        for each in self._inputs if self._started else ():
            self._judge_liveness(each, now)
        self._report()
        if self._memory.plan.is_due(now, self.monitor.revision, self._analyzed()):
            self.store()

    def take_strain(self) -> Strain:
        streams = [each.stream for each in self._inputs]
        decoded, skipped, backlogs = self._counts
        self._counts = (
            sum(stream.decoded for stream in streams),
            sum(stream.inbox.skipped for stream in streams),
            sum(stream.backlogs for stream in streams),
        )
        # A backlog takes seconds to build up, and is only known to have been one when it is gone.
        late = self._counts[2] > backlogs
        self._strained_ticks = _STRAINED_AFTER_BACKLOG if late else max(self._strained_ticks - 1, 0)
        return Strain(self._counts[0] - decoded, self._counts[1] - skipped, self._strained_ticks > 0)

    def has_stuck_reader(self) -> bool:
        """Ask once a second. Some of FFmpeg's calls ignore their timeout, and only end with the process."""
        for each in self._inputs:
            call = each.stream.calls
            each.pulses_in_call = each.pulses_in_call + 1 if call % 2 and call == each.call else 0
            each.call = call
        return any(each.pulses_in_call >= _STUCK_AFTER_PULSES for each in self._inputs)

    def _analyzed(self) -> int:
        return sum(each.analyzed for each in self._inputs)

    def _set_level(self, level: int) -> None:
        self._level = level
        rate = self._rate()
        # Some streams have no usable keyframes, and `keyframes` would then measure their every frame.
        falls_back = rate == "keyframes" and rate != self._config.settings.rate
        self.monitor.set_rate(_RATE_ON_KEYFRAMES if falls_back else rate)
        for each in self._inputs:
            each.stream.keyframes_only = rate == "keyframes"
        self._pass_on_need()

    def _rate(self) -> Rate:
        setup = self.monitor.setup
        return reduced(setup.settings.rate, self._level, setup.can_rest)

    def _pass_on_need(self) -> None:
        for each in self._inputs:
            each.stream.needed_until = self.monitor.needed_until

    def _analyze_next(self) -> None:
        waiting = [
            (t, i) for i, each in enumerate(self._inputs) if (t := each.stream.inbox.next_time()) is not None
        ]
        if self._closed or not waiting:
            return
        chosen = self._inputs[min(waiting)[1]]
        if (arrival := chosen.stream.inbox.take()) is None:
            return
        began = time.thread_time()
        try:
            self._feed(chosen, arrival)
        except InputError as error:
            if chosen.refusal is None:
                chosen.refused_since = arrival.frame.time
            chosen.refusal = str(error)
        except Exception:
            self._survive(chosen)
        else:
            chosen.refusal = None
            chosen.analyzed += 1
            chosen.lag = self._memory.now() - min(arrival.frame.time, arrival.read_at)
        self._cpu_seconds += time.thread_time() - began

    def _feed(self, chosen: _Input, arrival: Arrival) -> None:
        if chosen.source == self.monitor.setup.sources[0] and not chosen.is_reference:
            self._follow_tags(chosen)
        if not self._memory.heeds_pixel_aspect:
            self._leave_squeezed(arrival.frame)
        if not arrival.follows:
            self.monitor.interrupt(chosen.source, chosen.is_reference)
        if chosen.is_reference:
            self.monitor.feed_reference(chosen.source, arrival.frame)
            return
        self.monitor.feed(chosen.source, arrival.frame)
        self._pass_on_need()
        if not chosen.analyzed:
            self._memory.plan.begin_learning(arrival.frame.time)

    def _leave_squeezed(self, frame: Frame) -> None:
        if frame.pixel_aspect != 1 and not self._told_of_squeeze:
            self._told_of_squeeze = True
            log.warning(
                "The baseline of %r takes its pixels for square. Accept the view to correct that.", self.name
            )
        frame.pixel_aspect = 1.0

    def _follow_tags(self, first: _Input) -> None:
        if (tags := first.stream.tags) != self._memory.tags:
            self._memory.adopt(tags, rig_setup(self._config, tags))
            self._reported_incidents = None
            self._set_level(self._level)

    def _survive(self, chosen: _Input) -> None:
        """One odd frame costs that frame. Errors that go on have the rig started afresh."""
        now = self._memory.now()
        first_in_a_while = not self._errors or now - self._errors[-1] > _ERRORS_COUNT_FOR
        self._errors.append(now)
        if len(self._errors) == _MOST_ERRORS and now - self._errors[0] < _ERRORS_COUNT_FOR:
            raise
        if first_in_a_while:
            log.exception("A frame of %r could not be analysed.", self.name)
        self.monitor.interrupt(chosen.source, chosen.is_reference)

    def _judge_liveness(self, each: _Input, now: float) -> None:
        signs = each.stream.signs
        silent = each.liveness.is_down(now)
        down = silent or each.refusal is not None
        reason = signs.reason(now) if silent else each.refusal or ""
        if down != each.down:
            what = f"Camera {each.source!r}" + ("" if each.source == self.name else f" of {self.name!r}")
            what += ": its reference" if each.is_reference else ""
            if down:
                log.warning("%s is down. %s", what, reason)
            else:
                log.info("%s is back.", what)
        each.down = down
        if down:
            each.lag = None
            if not each.is_reference:
                self.monitor.mark_down(
                    each.source, signs.last_picture if silent else each.refused_since, now, reason
                )

    def _with_waits(self, status: RigStatus) -> RigStatus:
        """The monitor hears of a wait for a keyframe only once that has made the camera down."""
        cameras, now = dict(status.cameras), self._memory.now()
        for each in self._inputs:
            if not each.is_reference and each.stream.signs.awaits_keyframe(now):
                for name in cameras_of(status.kind, len(self._config.sources), each.source):
                    cameras[name] = replace(cameras[name], measurable=False, reason=NO_KEYFRAME)
        return replace(status, cameras=cameras)

    def _report(self) -> None:
        status = self._with_waits(self.monitor.status())
        with_incidents = self._reported_incidents != self.monitor.incidents.revision
        self._reported_incidents = self.monitor.incidents.revision
        streams = {
            camera: StreamHealth(
                each.stream.decoded,
                each.analyzed,
                each.stream.inbox.skipped,
                each.stream.reconnects,
                each.lag,
                each.stream.codec,
            )
            for each in self._inputs
            if not each.is_reference
            for camera in cameras_of(status.kind, len(self._config.sources), each.source)
        }
        report = RigReport(
            status if with_incidents else replace(status, incidents=()),
            self._memory.epoch(),
            streams=streams,
            rate=self._rate(),
            overloaded=self._level > 0,
        )
        cpu_seconds = self._cpu_seconds + sum(each.stream.cpu_seconds for each in self._inputs)
        self._emit(Reported(self.name, report, with_incidents, cpu_seconds))
