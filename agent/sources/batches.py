"""Decoding a recording several frames at a time.

Decoding a large picture empties the processor's caches, and the Python that follows runs at a fraction of its
speed. In a batch, only the first frame pays for that.
"""

from collections.abc import Iterable, Iterator

import av

from rigwatch.agent.sources.decoder import Decoder
from rigwatch.agent.sources.events import Event, SourceError

_MOST_FRAMES = 16  # More gain nothing.


def decode_in_batches(packets: Iterable[av.Packet], decoder: Decoder, pixels: int) -> Iterator[Event]:
    """It holds up to so many `pixels` of decoded pictures at once."""
    batch: list[av.Packet] = []

    def flush() -> list[Event]:
        waiting, batch[:] = batch[:], []
        return decoder.feed_batch(waiting)

    try:
        for packet in packets:
            # A keyframe may bring another size.
            if packet.is_keyframe or packet.is_discard or not packet.size:
                yield from flush()
                yield from decoder.feed(packet)
            else:
                batch.append(packet)
                if len(batch) == _MOST_FRAMES or (len(batch) + 1) * decoder.pixels > pixels:
                    yield from flush()
    except SourceError:
        yield from flush()
        raise
    yield from flush() + decoder.finish()
