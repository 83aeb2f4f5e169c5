"""Every metric on one core, and FSIM and SSIM against piq and scikit-image."""

import sys
import time
from importlib.util import find_spec
from unittest.mock import MagicMock

import cv2
import numpy as np

from rigwatch.pipeline.metrics import measure
from rigwatch.pipeline.metrics.arrays import to_gray_bytes
from rigwatch.pipeline.metrics.registry import METRICS
from tests.bench.speed.measure import table
from tests.support.scenes import photo, with_noise

_SIZES = ((512, 512), (1920, 1080))


def run(bench):
    cv2.setNumThreads(1)
    pairs = [_pair(size) for size in _SIZES]
    sizes = [f"{width}x{height}" for width, height in _SIZES]
    yield table(_every_metric(pairs), "metric", *(f"{size} RGB, ms" for size in sizes))
    yield "\n`siqe` and `blend` add a model's microseconds. `stereo360` is timed with two eyes.\n"
    rows = []
    for name, package, peer in (("fsim", "piq", _piq), ("ssim", "skimage", _scikit_image)):
        if find_spec(package) is None:
            yield f"{package} is not installed, so {name} is not timed against it.\n"
        else:
            rows += [_race(name, package, peer, size, pair) for size, pair in zip(sizes, pairs, strict=True)]
    yield table(
        rows, "metric", "grey picture", "ms", "peer", "peer's ms", "times as fast", "value", "peer's value"
    )


def _pair(size):
    reference = photo("china", size)
    return reference, with_noise(cv2.GaussianBlur(reference, (0, 0), 1.2), np.random.default_rng(0), 4)


def _every_metric(pairs):
    for name, metric in METRICS.items():
        if not metric.needs_model and name != "stereo360_qoe":
            layout = "top_bottom" if metric.takes == "eyes" else None
            repeats = 1 if metric.takes != "pair" else 2
            times = [
                _timed(
                    [lambda pair=pair, name=name, layout=layout: measure(name, *pair, layout=layout)], repeats
                )
                for pair in pairs
            ]
            yield name, *(f"{each[0]:.1f}" for each in times)


def _race(name, package, peer, size, pair):
    grays = [to_gray_bytes(picture) for picture in pair]
    calls = [lambda: measure(name, *grays), peer(*grays)]
    ours, theirs = _timed(calls, 7)
    return (
        name,
        size,
        f"{ours:.1f}",
        package,
        f"{theirs:.1f}",
        f"{theirs / ours:.1f}",
        *(f"{call():.5f}" for call in calls),
    )


def _timed(calls, repeats):
    """The least CPU time of each, in milliseconds. They take turns, so that other load falls on all alike."""
    times = np.empty((repeats, len(calls)))
    for repeat, index in np.ndindex(times.shape):
        started = time.process_time()
        calls[index]()
        times[repeat, index] = time.process_time() - started
    return 1000 * times.min(axis=0)


def _piq(reference, test):
    import torch

    if "torchvision" not in sys.modules and find_spec("torchvision") is None:
        # piq imports it for its neural metrics, which are not run here.
        sys.modules.update(
            dict.fromkeys(("torchvision", "torchvision.models", "torchvision.models.utils"), MagicMock())
        )
    import piq

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    x, y = (torch.from_numpy(picture.astype(np.float32))[None, None] for picture in (reference, test))
    return lambda: float(piq.fsim(x, y, data_range=255, chromatic=False))


def _scikit_image(reference, test):
    from skimage.metrics import structural_similarity

    # Single precision is its faster path.
    x, y = reference.astype(np.float32), test.astype(np.float32)
    return lambda: structural_similarity(
        x, y, data_range=255, gaussian_weights=True, use_sample_covariance=False
    )
