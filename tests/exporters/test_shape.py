import json
import math

import numpy as np

from rigwatch.exporters.shape import document, rig_json, sample_json
from rigwatch.pipeline.core.readings import Box, Incident, Sample
from tests.support.fleet import camera_status, rig_report


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def test_a_rig_has_the_published_shape():
    camera = camera_status(
        "blurred", measures={"quality": np.float32(0.5), "psnr": math.inf, "lvi": math.nan}
    )
    incident = Incident(1, "blurred", "lobby", 15.1, 20.1, None, "Soft.", Box(np.float32(0.5), 0, 0.5, 1))
    status = rig_report("lobby", cameras={"lobby": camera}, incidents=(incident,)).status
    assert through_json(document([rig_json(status)])) == {
        "schema": 1,
        "rigs": [
            {
                "rig": "lobby",
                "kind": "camera",
                "duration": 20.0,
                "measures": {},
                "faults": [],
                "measurable": None,
                "reason": None,
                "notes": [],
                "cameras": {
                    "lobby": {"frames": 500, "width": 1280, "height": 720, "measures": {"quality": 0.5}}
                    | {"up": True, "faults": ["blurred"], "measurable": True, "reason": None, "notes": []}
                },
                "incidents": [
                    {"number": 1, "fault": "blurred", "camera": "lobby", "start": 15.1, "raised": 20.1}
                    | {
                        "end": None,
                        "detail": "Soft.",
                        "region": {"x": 0.5, "y": 0, "width": 0.5, "height": 1},
                    }
                ],
            }
        ],
    }


def test_a_line_of_an_overlap_names_its_pair():
    line = sample_json("stage", Sample(1.5, None, {"miqm": 0.7}, {"miqm": math.nan}, ("a", "b")))
    expected = {"t": 1.5, "rig": "stage", "camera": None, "pair": ["a", "b"]}
    assert through_json(line) == expected | {"measures": {"miqm": 0.7}, "smoothed": {}}
