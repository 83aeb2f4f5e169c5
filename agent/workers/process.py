"""A worker as a child process: the supervisor's end of the link, and the child's `main`.

Sources reach the child over a private socket, so that no password is on its command line.
"""

import asyncio
import ctypes
import logging
import os
import pickle
import signal
import socket
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, Self

from rigwatch.agent.live.messages import Event, Request

WORKER_ENVIRONMENT = {
    # Native thread pools would fight the other workers.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OPENCV_FOR_THREADS_NUM": "1",
    # glibc would otherwise keep freed memory apart for each reader thread.
    "MALLOC_ARENA_MAX": "2",
}
LOG_FORMAT = "%(asctime)s %(levelname)s %(message)s"
_LENGTH = struct.Struct("!I")
_PR_SET_PDEATHSIG = 1


class ProcessLink:
    def __init__(
        self, process: asyncio.subprocess.Process, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._process, self._reader, self._writer = process, reader, writer

    @classmethod
    async def launch(cls) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours)
            try:
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", __name__, str(theirs.fileno())),
                    stdin=asyncio.subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env={**WORKER_ENVIRONMENT, **os.environ},
                    start_new_session=True,
                )
            except BaseException:
                writer.close()
                raise
        return cls(process, reader, writer)

    def send(self, request: Request) -> None:
        if not self._writer.is_closing():
            self._writer.write(_framed(request))

    async def receive(self) -> list[Event]:
        try:
            (length,) = _LENGTH.unpack(await self._reader.readexactly(_LENGTH.size))
            events: list[Event] = pickle.loads(await self._reader.readexactly(length))
        except (EOFError, OSError):
            status = await self._process.wait()
            cause = f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"
            raise EOFError(f"ended with {cause}") from None
        return events

    async def kill(self) -> None:
        with suppress(ProcessLookupError):
            self._process.kill()
        self._writer.transport.abort()
        # A process that waits on a dead network mount outlives even this signal.
        with suppress(TimeoutError):
            await asyncio.wait_for(self._process.wait(), 0.5)


def _framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


def _listen(channel: socket.socket, submit: Callable[[Request], None]) -> NoReturn:
    try:
        stream = channel.makefile("rb")
        with suppress(OSError, EOFError):
            while len(header := stream.read(_LENGTH.size)) == _LENGTH.size:
                submit(pickle.loads(stream.read(_LENGTH.unpack(header)[0])))
    finally:
        os._exit(0)


def main() -> NoReturn:
    # The closing socket ends a healthy worker. This also ends one that is stopped or holds the GIL.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    # A service manager signals the whole group, and the supervisor still has state to collect.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    logging.basicConfig(level=logging.INFO, format=LOG_FORMAT)
    from rigwatch.agent.workers.worker import Worker

    worker, channel = Worker(), socket.socket(fileno=int(sys.argv[1]))
    threading.Thread(target=_listen, args=(channel, worker.submit), name="link", daemon=True).start()
    with suppress(OSError):
        while True:
            if events := worker.take_events(1.0):
                channel.sendall(_framed(events))
    os._exit(0)


if __name__ == "__main__":
    main()
