"""One function over many items, on all cores, with a progress bar."""

import signal
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import TypeVar

from joblib import cpu_count
from tqdm import tqdm

from rigwatch.pipeline.core.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


def on_all_cores(function: Callable[[Item], Result], items: Sequence[Item], what: str) -> list[Result]:
    """The results in the order of the items. The first error in that order ends the work."""

    def collect(results: Iterable[Result]) -> list[Result]:
        return list(tqdm(results, what, len(items), leave=False, disable=None))

    if (workers := min(cpu_count(), len(items))) < 2:
        return collect(map(function, items))
    # Ctrl-C reaches the workers too. It ends them at once and in silence.
    pool = ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_DFL))
    try:
        return collect(pool.map(function, items))
    except BrokenExecutor:
        raise InputError("a worker process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)
