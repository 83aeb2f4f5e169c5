"""The measures of overlapping cameras and their stitched output."""

from rigwatch.pipeline.catalog.measure import Measure

# fmt: off
ROWS: tuple[Measure, ...] = (
    Measure("miqm", "miqm_ratio", "MIQM of the overlap as the baseline aligns it, from 0 to 1."),
    Measure("miqm_luminance_contrast", "miqm_luminance_contrast_ratio", "MIQM's luminance-contrast factor."),
    Measure("miqm_spatial_motion", "miqm_spatial_motion_ratio", "MIQM's spatial motion factor."),
    Measure("miqm_edge_structure", "miqm_edge_structure_ratio", "MIQM's edge structure factor."),
    Measure("misalignment_pixels", "misalignment_pixels",
            "How far the overlap is from its learned alignment, in pixels of the pair's first camera."),
    Measure("exposure_difference", "exposure_difference_stops",
            "Brightness of a pair's second camera over its first, as a base-2 logarithm."),
    Measure("color_difference", "color_difference_stops",
            "How far apart a pair's red/green and blue/green ratios are, as base-2 logarithms."),
    Measure("sharpness_difference", "sharpness_difference_stops",
            "Sharpness of a pair's second camera over its first, as a base-2 logarithm."),
    Measure("sync_offset_seconds", "sync_offset_seconds",
            "How late a camera is against the rest of its rig."),
    Measure("siqe_index", "siqe_index",
            "How alike the stitched output's statistics and the cameras' are, from 0 to 100."),
    Measure("siqe", "siqe_score", "SIQE's predicted opinion of the stitched output. It needs a model."),
)
# fmt: on
