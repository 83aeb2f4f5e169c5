"""The baseline of state archive 1, as it is stored now."""

import numpy as np

from rigwatch.pipeline.checks.fixed.background import Picture
from rigwatch.pipeline.checks.fixed.lights import PROBATION_SECONDS, Lights
from rigwatch.pipeline.checks.fixed.slow import review
from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.vision.cells import grid_for


def from_anchors(state: State) -> State:
    """Each background becomes a light, turned back by its drift. A soft one is held to the first."""
    lights, aim = Lights(), np.eye(3)
    for background in (*state["anchors"], *state["latest"]):
        gray, chroma, aim = background["picture"], background["chroma"], background["placement"].reshape(3, 3)
        if gray.dtype != np.uint8 or background["busy"].shape[::-1] != grid_for(gray.shape):
            raise ValueError("a stored background is not whole")
        picture = Picture(0.0, gray, chroma, background["grey"], np.ones(chroma.shape[:2], bool))
        light = review(picture, Lights(), aim).as_light(picture, aim)
        light.edge_widths = np.sqrt(np.maximum(np.square(light.edge_widths) - background["softness"] ** 2, 0))
        if all(light.jpeg != other.jpeg for other in lights.all):
            lights.add(light, gray.shape)
    lights.clock += PROBATION_SECONDS
    return {"lights": lights.dump(), "aim": aim, "faults": {}}
