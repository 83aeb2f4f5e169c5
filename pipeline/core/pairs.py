"""Cameras joined by pairs."""

from collections.abc import Iterable, Iterator, Mapping

Pair = tuple[str, str]


def along_pairs(steps: Mapping[Pair, float]) -> Iterator[dict[str, float]]:
    """For each connected group of cameras, positions that differ by these steps, along the earliest pairs."""
    left = dict(steps)
    while left:
        group = {next(iter(left))[0]: 0.0}
        while pair := next((pair for pair in left if pair[0] in group or pair[1] in group), None):
            step = left.pop(pair)
            if pair[0] in group:
                group.setdefault(pair[1], group[pair[0]] + step)
            else:
                group[pair[0]] = group[pair[1]] - step
        yield group


def group_of(camera: str, pairs: Iterable[Pair]) -> set[str]:
    """All cameras that a chain of pairs leads to from this one."""
    groups = along_pairs(dict.fromkeys(pairs, 0.0))
    return set(next((group for group in groups if camera in group), {camera: 0.0}))
