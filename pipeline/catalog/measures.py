"""Every measure. A name that is not here is a full-reference metric."""

from rigwatch.pipeline.catalog import (
    measures_first_person,
    measures_reference,
    measures_rig,
    measures_sphere,
    measures_stereo,
)
from rigwatch.pipeline.catalog.measure import Measure

_COMMON = (
    Measure("quality", "quality_ratio", "The kind's overall score, from 0 to 1. Higher is better."),
    Measure("clarity", "clarity_ratio", "How good the picture is in itself, from 0 to 1, with no baseline."),
    Measure("brightness", "brightness_ratio", "Mean luma, from 0 (black) to 1 (white)."),
    Measure("sharpness", "sharpness_ratio", "Fine detail over coarse detail. It depends on the scene."),
    Measure("noise", "noise_levels", "Deviation of the noise, in grey levels of 255."),
    Measure("blockiness", "blockiness_ratio", "How much stronger edges are on the codec's grid than off it."),
    Measure("fps", "frame_rate_hertz", "Frames a second, in stream time."),
    Measure("delay_seconds", "delay_seconds", "How much older a live picture is than it usually is."),
    Measure("roll_degrees", "roll_degrees", "Turn of the picture, counter-clockwise on screen."),
    Measure("shear", "shear_ratio", "k in x' = x + k*y, with y pointing down."),
    Measure("shift", "shift_ratio", "Displacement of the picture's centre, as a fraction of the width."),
    Measure("zoom", "zoom_ratio", "Scale against the reference: 1 for none."),
    Measure("shake", "shake_ratio", "Unsteadiness of the picture, as a fraction of the width."),
    Measure("lvi", "lvi_ratio", "Local visual information against the reference: under 1 when blurrier."),
    Measure("lvi_rotation", "lvi_rotation_ratio", "LVI after the rotation mapping."),
    Measure("lvi_shear", "lvi_shear_ratio", "LVI after the shear mapping."),
)

MEASURES = {
    measure.name: measure
    for measure in (
        *_COMMON,
        *measures_first_person.ROWS,
        *measures_rig.ROWS,
        *measures_stereo.ROWS,
        *measures_sphere.ROWS,
        *measures_reference.ROWS,
    )
}
