"""The measures of a stream against its reference, besides the full-reference metrics themselves."""

from rigwatch.pipeline.catalog.measure import Measure

ROWS = (
    Measure(
        "reference_matched",
        "reference_matched",
        "1 while the stream is compared with its reference, 0 while that is lost or shows something else.",
        smoothed=False,
    ),
    Measure(
        "reference_delay_seconds",
        "reference_delay_seconds",
        "How much later the stream shows a picture than its reference. Negative when it is earlier.",
    ),
    Measure(
        "reference_lost_detail",
        "reference_lost_detail_levels",
        "The strength, in grey levels, up to which the reference's detail is lost. Over 30 is degraded.",
    ),
)
