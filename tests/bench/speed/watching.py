"""The cost of `rigwatch watch` on streams that come over RTSP."""

import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from tests.bench.speed.measure import DECODE
from tests.support.agent import Agent
from tests.support.rtsp import Clip, RtspServer

_SETTLING = 16
_CONNECTING = 8
_WINDOW = 18
_DELIMITER = b"\0\0\0\1\x09\xf0"


@dataclass(frozen=True)
class Load:
    cores: float
    megabytes: float
    """Of the supervisor and its worker together, with shared pages counted once."""
    lag: float
    """The longest time from a frame's arrival to the end of its analysis, asked every 3 s."""
    health: str


def watch(material, rigs=1, rate=2):
    """The steady load of this many copies of a rig on one worker, once they have learned their baselines."""
    with _served(material) as urls, TemporaryDirectory() as scratch:
        rig = {"cameras": urls} if len(urls) > 1 else {"source": next(iter(urls.values()))}
        rig |= {"kind": material.kind, "rate": rate}
        rig |= {"layout": material.layout} if material.layout else {}
        config = {"workers": 1, "rigs": [{"name": f"rig{number}", **rig} for number in range(rigs)]}
        with Agent(Path(scratch), config=config) as agent:
            agent.wait_for(lambda: count(agent, "rigwatch_camera_up") >= rigs, timeout=120)
            time.sleep(_SETTLING)
            return load_of(agent)


def live_decoding(material):
    """The cores that it takes only to receive and decode the same streams, as they come."""
    with _served(material) as urls:
        decoders = [psutil.Popen([*DECODE, url]) for url in urls.values()]
        try:
            time.sleep(_CONNECTING)
            cores = _cores(decoders)
            assert all(decoder.poll() is None for decoder in decoders), "a decoder has ended"
            return cores
        finally:
            for decoder in decoders:
                decoder.kill()
                decoder.wait()


@contextmanager
def _served(material):
    with TemporaryDirectory() as scratch:
        clips = {
            name: served_clip(coded, Path(scratch, name), material.fps)
            for name, coded in material.period().items()
        }
        with RtspServer(**clips) as server:
            yield {name: server.url(name) for name in clips}


def served_clip(coded, path, fps):
    path.write_bytes(b"".join(_DELIMITER + each.data for each in coded))
    return Clip(path, fps)


def load_of(agent):
    supervisor = psutil.Process(agent.process.pid)
    processes = [supervisor, *supervisor.children(recursive=True)]
    lags = []
    cores = _cores(processes, lambda: lags.extend(s.value for s in agent.samples("rigwatch_lag_seconds")))
    memory = sum(_memory(process) for process in processes) / 1e6
    faults = dict(Counter(fault for *_, fault in agent.faults())) or "none"
    health = f"{count(agent, 'rigwatch_camera_up')} up, faults: {faults}"
    return Load(
        cores, memory, max(lags, default=0), f"{health}, {count(agent, 'rigwatch_overloaded')} overloaded"
    )


def _cores(processes, meanwhile=lambda: None):
    def spent():
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    before, started = spent(), time.monotonic()
    for _ in range(_WINDOW // 3):
        time.sleep(3)
        meanwhile()
    return (spent() - before) / (time.monotonic() - started)


def _memory(process):
    info = process.memory_full_info()
    return getattr(info, "pss", info.rss)


def count(agent, series):
    return sum(sample.value == 1 for sample in agent.samples(series))
