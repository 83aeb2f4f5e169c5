"""A rig of three cameras over real RTSP."""

import cv2
import numpy as np
import pytest

from tests.support.agent import Agent
from tests.support.rigs import cut_views
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.scenes import photo, with_noise

NAMES = ("left", "centre", "right")
FPS, SECONDS = 10, 6


def wide(time):
    """Two things wander through each overlap, which is what the cameras' sync is read from."""
    picture, phase = photo("china", (720, 270)).copy(), 2 * np.pi * time / SECONDS
    for x, y in ((270, 80), (270, 200), (450, 80), (450, 200)):
        centre = x + 45 * np.sin(2 * phase + y) * np.cos(phase), y + 30 * np.sin(3 * phase + x)
        cv2.circle(picture, (round(centre[0]), round(centre[1])), 14, (250, 240, 60), -1, cv2.LINE_AA)
    return picture


def knocked(view):
    def footage(time):
        picture = view(time)
        rows, columns = picture.shape[:2]
        matrix = cv2.getRotationMatrix2D((columns / 2, rows / 2), 3, 1)
        return cv2.warpAffine(picture, matrix, (columns, rows), borderMode=cv2.BORDER_REFLECT)

    return footage


def test_a_live_rig_is_found_blames_the_knocked_camera_and_outlives_a_lost_one(tmp_path):
    def clip(name, footage):
        rng = np.random.default_rng(len(name))
        pictures = (with_noise(footage(index / FPS), rng) for index in range(FPS * SECONDS))
        return rtsp_clip(tmp_path / f"{name}.h264", pictures, FPS)

    views = cut_views(wide, NAMES)
    clips = {name: clip(name, view) for name, view in views.items()}
    turned = clip("knocked", knocked(views["centre"]))
    with (
        RtspServer(left=clips["left"], centre=clips["centre"]) as server,
        RtspServer(right=clips["right"]) as other,
    ):
        cameras = {"right": other.url("right"), "left": server.url("left"), "centre": server.url("centre")}
        with Agent(tmp_path, config={"rigs": [{"name": "stage", "cameras": cameras}]}) as agent:

            def overlaps():
                pairs = agent.rigs()["stage"].get("pairs", [])
                return {frozenset(each["pair"]) for each in pairs if "miqm" in each["measures"]}

            left, right = frozenset(NAMES[:2]), frozenset(NAMES[1:])
            agent.wait_for(
                lambda: overlaps() == {left, right} and agent.rigs()["stage"]["duration"] > 22, 120
            )
            offsets = agent.wait_for(lambda: agent.samples("rigwatch_sync_offset_seconds"), 120)
            assert [each.value for each in offsets] == pytest.approx([0] * len(offsets), abs=1 / FPS)
            assert agent.faults() == set()

            server.play("centre", turned)
            assert agent.wait_for(agent.faults) == {("stage", "centre", "misaligned")}
            server.play("centre", clips["centre"])
            agent.wait_for(lambda: not agent.faults())

            other.kill()
            assert agent.wait_for(agent.faults) == {("stage", "right", "down")}
            agent.wait_for(lambda: overlaps() == {left})
            other.start()
            agent.wait_for(lambda: overlaps() == {left, right} and not agent.faults())
            assert [each["fault"] for each in agent.rigs()["stage"]["incidents"]] == ["misaligned", "down"]
