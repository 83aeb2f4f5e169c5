from collections import deque
from dataclasses import replace

import cv2
import numpy as np
import pytest

from rigwatch.agent.tools.demo.clips import write_rigs
from rigwatch.agent.tools.demo.programme import programme
from rigwatch.agent.tools.demo.raycast import Rays, Texture, Wall, draw_walls
from rigwatch.agent.tools.offline import Recording
from rigwatch.pipeline.catalog.kinds import KINDS
from tests.support.agent import Agent

NAMES = ("pagoda", "garden", "square", "broadcast", "bodycam", "stage", "robot", "dome", "headset")


@pytest.fixture(scope="module")
def acts():
    return {act.scene.name: act for act in programme()}


@pytest.mark.parametrize("name", NAMES)
def test_each_rig_raises_its_faults_and_no_other_and_recovers(acts, name, tmp_path):
    act = acts.pop(name)
    assert act.schedule.startswith("...") or not act.faults
    short = replace(
        act, schedule=".." + "".join(2 * letter + ".." for letter in "ab"[: len(act.faults)]) + "."
    )
    with Recording(*write_rigs([short], tmp_path)) as recording:
        deque(recording.samples(), maxlen=0)
        incidents = recording.monitor.status().incidents
    assert [each.fault for each in incidents] == [case.fault for case in act.faults]
    assert all(each.end is not None for each in incidents)


def test_the_demo_serves_all_kinds_and_leaves_nothing_behind(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with Agent(tmp_path, command="demo", env={"TMPDIR": str(scratch)}) as agent:
        agent.wait_for(
            lambda: len({s.labels["rig"] for s in agent.samples("rigwatch_quality_ratio")}) == len(NAMES), 120
        )
        assert tuple(sorted(agent.rigs())) == tuple(sorted(NAMES))
        assert {rig["kind"] for rig in agent.rigs().values()} == set(KINDS)
        assert "CC BY 2.0" in agent.log
        assert agent.stop() == 0
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("distance", [2, 8])
def test_disparity_is_that_of_the_distance(distance):
    post = Wall((-0.2, distance), (0.2, distance), 3, Texture(np.full((64, 64, 4), 255, np.uint8)))

    def centre(eye):
        rays = Rays.pinhole((800, 100), (eye, 0), 0, 90)
        moments = cv2.moments(draw_walls(np.zeros((100, 800, 3), np.uint8), rays, [post])[..., 0])
        return moments["m10"] / moments["m00"]

    assert centre(-0.1) - centre(0.1) == pytest.approx(400 * 0.2 / distance, abs=1)
