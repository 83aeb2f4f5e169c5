"""Faults of the encoder and of the network, and what must not be taken for them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rigwatch.agent.tools.drill.scene import Case, Coded, Scene

_DATAGRAM = 1400


def _one_in_fifty(count: int, rng: np.random.Generator) -> set[int]:
    """One at random from each run of fifty, so that a short trial holds its full 2%."""
    return {start + int(rng.integers(50)) for start in range(0, count, 50)}


def lose_pictures(coded: list[Coded], rng: np.random.Generator) -> list[Coded]:
    lost = _one_in_fifty(len(coded), rng)
    return [each for index, each in enumerate(coded) if index not in lost]


def lose_datagrams(coded: list[Coded], rng: np.random.Generator) -> list[Coded]:
    """As over RTP, where a picture that loses its first piece is lost whole."""
    lost = _one_in_fifty(sum(-(-len(each.data) // _DATAGRAM) for each in coded), rng)

    def survivors() -> Iterator[Coded]:
        first = 0
        for each in coded:
            pieces = [each.data[at : at + _DATAGRAM] for at in range(0, len(each.data), _DATAGRAM)]
            if first not in lost:
                kept = (piece for index, piece in enumerate(pieces, first) if index not in lost)
                yield each._replace(data=b"".join(kept))
            first += len(pieces)

    return list(survivors())


def _cut_one(coded: list[Coded], rng: np.random.Generator) -> list[Coded]:
    """The first keyframe, whose damage lasts longest."""
    key = next(each for each in coded if each.keyframe)
    return [each._replace(data=each.data[: len(each.data) // 2]) if each is key else each for each in coded]


def _repeat_keyframe(coded: list[Coded], rng: np.random.Generator) -> list[Coded]:
    key = next(each for each in coded if each.keyframe)
    return [key._replace(time=each.time) for each in coded]


def _fill(coded: list[Coded], rng: np.random.Generator) -> list[Coded]:
    filler = b"\0\0\0\1\x0c" + b"\xff" * 200 + b"\x80"
    return [Coded(each.time, filler, False) for each in coded]


def _always_slow(scene: Scene) -> Scene:
    return replace(scene, fps=2.0)


def _has_fifty_frames(scene: Scene) -> bool:
    """Below this rate, 2% of the pictures of a trial is one or none."""
    return scene.fps >= 10


CASES = (
    Case("packets without pictures", "down", packets=_fill, seconds=21, within=20),
    Case("frozen, one picture repeated", "frozen", packets=_repeat_keyframe, seconds=11),
    Case("starved to QP 47", "blocky", encoder={"qp": "47"}),
    Case("2% of pictures lost", "corrupt", packets=lose_pictures, only=_has_fifty_frames),
    Case("2% of datagrams lost", "corrupt", packets=lose_datagrams, only=_has_fifty_frames),
    Case("a third of the frame rate", "low_fps", keep=lambda number, scene: number % 3 == 0),
    Case("one damaged frame", None, packets=_cut_one),
    Case("one lost frame", None, packets=lambda coded, rng: coded[:1] + coded[2:]),
    Case("frames skipped by the camera", None, keep=lambda number, scene: number % 37 not in (11, 29)),
    Case("always slow", None, prepare=_always_slow),
)
