"""Keeps PyAV's read timeout from taking the GIL for every few bytes that arrive.

While a timeout is set, PyAV takes the GIL to read the clock each time FFmpeg touches the socket: some 2,000
times a second for one RTSP camera. With many cameras that costs more than their decoding. FFmpeg's own
timeouts cannot replace it, as they never end a session that sends only RTCP.

So the timeout is switched off before each read, and on again once that takes a second. A stalled read ends
just when it would have, as its start is noted here: PyAV 19 does that only while its timeout is on.
PyAV has no setter, so both values are found in the container's memory by what they must hold. Where they
are not found, or with a version of PyAV that this was not tried on, nothing is written.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Iterator
from itertools import chain, pairwise

import av
from av.container import InputContainer

_TRIED_ON = ("18.", "19.")
_OFF = -1.0
_REARM_SECONDS = 1.0


def demux(container: InputContainer) -> Iterator[av.Packet]:
    """`container.demux()`, for a container that was opened with a timeout."""
    packets, began = container.demux(), time.monotonic()
    if (first := next(packets, None)) is None:
        return
    if (switch := find_switch(container, began)) is None:
        yield first
        yield from packets
        return
    _WATCHDOG.add(switch)
    try:
        for packet in chain([first], packets):
            yield packet
            switch.begin_read()
    finally:
        _WATCHDOG.discard(switch)


class Switch:
    def __init__(self, container: InputContainer, start: ctypes.c_double, timeout: ctypes.c_double) -> None:
        self._container = container  # Keeps the cells' memory alive.
        self._start, self._timeout = start, timeout
        self._seconds = timeout.value

    def turn_on_if_stalled(self) -> None:
        if time.monotonic() - self._start.value >= _REARM_SECONDS:
            self._timeout.value = self._seconds

    def begin_read(self) -> None:
        self._start.value, self._timeout.value = time.monotonic(), _OFF


def find_switch(container: InputContainer, began: float) -> Switch | None:
    """PyAV keeps two doubles side by side: the start of the last read, since `began`, and the timeout."""
    if sys.implementation.name != "cpython" or not av.__version__.startswith(_TRIED_ON):
        return None
    address, step, now = id(container), ctypes.sizeof(ctypes.c_double), time.monotonic()
    cells = [
        ctypes.c_double.from_address(address + index * step)
        for index in range(type(container).__basicsize__ // step)
    ]
    found = [
        (start, timeout)
        for start, timeout in pairwise(cells)
        if began <= start.value <= now and timeout.value == container.read_timeout
    ]
    return Switch(container, *found[0]) if len(found) == 1 else None


class _Watchdog:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._switches: set[Switch] = set()
        self._running = False

    def add(self, switch: Switch) -> None:
        with self._lock:
            if not self._running:
                threading.Thread(target=self._rearm_while_needed, name="timeouts", daemon=True).start()
                self._running = True
            self._switches.add(switch)

    def discard(self, switch: Switch) -> None:
        # Without the lock, as the garbage collector may end a reading on a thread that holds it.
        self._switches.discard(switch)

    def _rearm_while_needed(self) -> None:
        while True:
            time.sleep(_REARM_SECONDS)
            with self._lock:
                if not self._switches:
                    self._running = False
                    return
            for switch in self._switches.copy():
                switch.turn_on_if_stalled()


_WATCHDOG = _Watchdog()
