"""A row of the table of measures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    name: str
    """The key in JSON."""
    series: str
    """The gauge's name after `rigwatch_`, with its unit."""
    meaning: str
    smoothed: bool = True
    """False where an average makes no sense, as for a direction that wraps around."""
