"""Coded pictures through the real decoder and monitor, in a run that can be paused and given more."""

from collections import deque
from collections.abc import Iterator

from rigwatch.agent.sources.events import Event
from rigwatch.agent.sources.reader import Reader, read_packets
from rigwatch.agent.tools.drill.clip_encoder import Streams, Take
from rigwatch.agent.tools.drill.coding import KEYFRAME_SECONDS, to_packet
from rigwatch.agent.tools.drill.scene import Coded, Scene
from rigwatch.agent.tools.offline import on_demand, play
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame

_READ_AHEAD = 4


class Playback:
    """It plays nearly all of the lead-in at once, and the rest when it has been given what follows."""

    def __init__(self, scene: Scene, lead: Streams[list[Coded]]) -> None:
        self.monitor = RigMonitor(scene.setup, keep_all_incidents=True)
        self._queues = lead.map(lambda name, coded: deque(coded))
        events = self._queues.map(lambda name, queue: _read(queue, scene))
        self._take = Take(scene)
        sources = {name: self._as_live(name, each) for name, each in events.sources.items()}
        self._samples = play(self.monitor, sources, events.references)
        skipped = KEYFRAME_SECONDS * scene.fps if scene.setup.settings.rate in ("keyframes", "auto") else 0
        # A reader that found its queue empty would take that for the end of the stream.
        while min(map(len, self._queues.by_name().values())) > _READ_AHEAD + skipped:
            next(self._samples)

    def resume(self, take: Take, rest: Streams[list[Coded]]) -> Iterator[float]:
        """Gives the time after each frame."""
        self._take = take
        for name, queue in self._queues.by_name().items():
            queue.extend(rest.by_name()[name])
        return (sample.time for sample in self._samples)

    def _as_live(self, source: str, reader: Reader) -> Iterator[Event]:
        for event in on_demand(reader, reader, self.monitor):
            if isinstance(event, Frame):
                event.arrived = event.time + self._take.lateness(source, event.time)
            yield event


def _read(queue: deque[Coded], scene: Scene) -> Reader:
    packets = map(to_packet, iter(lambda: queue.popleft() if queue else None, None))
    return read_packets(packets, keyframes_only=scene.settings.rate == "keyframes")
