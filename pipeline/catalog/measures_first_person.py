"""The measures that only a moving view has."""

from rigwatch.pipeline.catalog.measure import Measure

ROWS: tuple[Measure, ...] = (
    Measure("usable", "usable_ratio", "The share of about the last minute with usable video."),
    Measure("fisheye", "fisheye_ratio", "c in r' = r + c*r^3, with r in half-diagonals. Negative is barrel."),
)
