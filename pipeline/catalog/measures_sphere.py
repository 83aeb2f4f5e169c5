"""The measures of 360° video. Longitude is 0 at the picture's centre and grows to the right."""

from rigwatch.pipeline.catalog.measure import Measure

# fmt: off
ROWS: tuple[Measure, ...] = (
    Measure("tilt_degrees", "tilt_degrees", "How far a 360° camera leans from its learned upright, any way."),
    Measure("pitch_degrees", "pitch_degrees", "How far the centre of a 360° picture has risen."),
    Measure("worst_quality", "worst_viewport_quality_ratio", "Quality of the worst of the 20 viewports."),
    Measure("worst_longitude_degrees", "worst_viewport_longitude_degrees",
            "Longitude of the worst viewport, positive to the right of the centre.", smoothed=False),
    Measure("worst_latitude_degrees", "worst_viewport_latitude_degrees",
            "Latitude of the worst viewport, positive above the horizon.", smoothed=False),
    Measure("seam_strength", "seam_strength_ratio", "The worst join of a 360° picture: 1 is the threshold."),
    Measure("qoe", "qoe_ratio", "Quality of experience of stereoscopic 360° video, from 0 to 1."),
    Measure("viewport_opinion", "viewport_opinion_score",
            "The opinion score that a fitted stereo360 model predicts. It needs a reference."),
)
# fmt: on
