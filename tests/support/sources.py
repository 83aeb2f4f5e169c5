"""Reading sources in tests, once or as the agent does."""

import time
from contextlib import contextmanager
from itertools import islice

import pytest

from rigwatch.agent.config.source_keys import SourceKeys
from rigwatch.agent.live.liveness import Liveness
from rigwatch.agent.live.stream import LiveStream
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.reader import open_source
from rigwatch.pipeline.sample.frame import Frame


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.05)
    return result


def source(address, **keys):
    return SourceKeys(**keys).parse_source(str(address))


def frames_of(address, count=None, **keys):
    with open_source(source(address, **keys)) as reader:
        return list(islice((event for event in reader if isinstance(event, Frame)), count))


def reason_for(address, **keys):
    with pytest.raises(SourceError) as caught:
        frames_of(address, 1, **keys)
    return caught.value.reason


class Watched:
    """A live stream, with its frames so far and the judge of its liveness."""

    def __init__(self, source):
        self._zero = time.monotonic()
        self.frames = []
        self.stream = LiveStream(source, self.now, self._take)
        self._liveness = Liveness(self.stream.signs)

    def now(self):
        return time.monotonic() - self._zero

    def is_down(self):
        return self._liveness.is_down(self.now())

    def reason(self):
        return self.stream.signs.reason(self.now())

    def _take(self):
        self.frames.append(self.stream.inbox.take().frame)


@contextmanager
def watched(address, **keys):
    watch = Watched(source(address, **keys))
    watch.stream.start(0.0)
    try:
        yield watch
    finally:
        watch.stream.stop()
        until(lambda: not watch.stream.is_reading)
