"""The measures of two eyes. Their `roll_degrees` and `zoom` are those of the right eye against the left."""

from rigwatch.pipeline.catalog.measure import Measure

# fmt: off
ROWS: tuple[Measure, ...] = (
    Measure("vertical_disparity", "vertical_disparity_ratio",
            "How much lower the right picture lies than the left, as a fraction of the height."),
    Measure("keystone", "keystone_ratio",
            "Height of the right picture against the left: at its right edge, less at its left edge."),
    Measure("disparity_near", "disparity_near_ratio",
            "Horizontal disparity (right less left) of the nearest 5% of points, over the width."),
    Measure("disparity_far", "disparity_far_ratio",
            "Horizontal disparity of the farthest 5% of points, over the width."),
    Measure("disparity_range", "disparity_range_ratio", "The far disparity less the near: the depth in use."),
    Measure("depth_entropy", "depth_entropy", "Entropy of the eyes' difference, from 0 (none) to 8 bits."),
)
# fmt: on
