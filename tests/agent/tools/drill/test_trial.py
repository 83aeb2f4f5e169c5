import time
from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill import trial
from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, stage
from rigwatch.agent.tools.drill.footage import Clip, sample_photo, still
from rigwatch.agent.tools.drill.forking import ForkError, in_fork, in_forks
from rigwatch.agent.tools.drill.outcome import Expectation, Outcome
from rigwatch.agent.tools.drill.scene import Case, Scene
from rigwatch.pipeline.core.readings import Incident
from rigwatch.pipeline.core.settings import Settings
from tests.support.video import live_scene, write_clip

PHOTO = still(cv2.resize(sample_photo("china"), (240, 160), interpolation=cv2.INTER_AREA))
SCENE = Scene("china", "camera", {"camera": PHOTO}, fps=5, noise=2.5)
BLACK = Case("black", "blank", signal=fx.flat((0, 0, 0)))


def test_a_clip_changes_between_keyframes_and_only_on_its_camera(tmp_path):
    files = ClipEncoder().write(replace(SCENE, kind="rig", footage={"a": PHOTO, "b": PHOTO}), BLACK, tmp_path)
    seen = {}
    for name, path in files.sources.items():
        with av.open(path) as container:
            frames = list(container.decode(video=0))
        assert [index for index, frame in enumerate(frames) if frame.key_frame] == [
            *range(0, len(frames), 10)
        ]
        seen[name] = [
            index / 5 for index, frame in enumerate(frames) if frame.to_ndarray(format="gray").mean() < 5
        ]
    assert seen["a"] == []
    assert seen["b"] == pytest.approx(np.arange(13, 23.5, 0.2))


def test_what_is_done_to_a_packed_stream_strikes_both_eyes():
    packed = Scene("pair", "stereo", {"left": PHOTO, "right": PHOTO}, settings=Settings(layout="top_bottom"))
    assert BLACK.changed(packed) == ("right",)
    assert Case("starved", "blocky", encoder={"qp": "47"}).changed(packed) == ("left", "right")


def test_the_cache_is_used_again_until_a_case_is_edited(tmp_path):
    def film(factor):
        return ClipEncoder(tmp_path).film(stage(SCENE, Case("dim", None, effect=fx.gain(factor))), [12, 24])

    first = film(0.5)
    [stored] = tmp_path.iterdir()
    written = stored.stat().st_mtime_ns
    assert film(0.5) == first
    assert stored.stat().st_mtime_ns == written
    assert film(0.6) != first


def test_trials_do_not_affect_each_other_with_or_without_fork(monkeypatch):
    cases = [BLACK, Case("untouched", None), replace(BLACK, fault="noisy"), replace(BLACK, fault=None)]
    forked = list(trial.run_cases(SCENE, cases))
    assert [each.problems for each in forked] == [[], [], ["missed", "other fault"], ["false alarm"]]
    assert forked[0].delay == pytest.approx(5, abs=1.5)
    monkeypatch.setattr(trial, "CAN_FORK", False)
    assert [each.incidents for each in trial.run_cases(SCENE, cases[:2])] == [f.incidents for f in forked[:2]]


def test_a_trial_runs_on_keyframes_alone():
    [outcome] = trial.run_cases(replace(SCENE, settings=Settings(rate="keyframes")), [BLACK])
    assert outcome.passed, outcome.describe()
    assert outcome.status.cameras["camera"].frames < 15


@pytest.mark.parametrize(
    ("camera", "raised", "end", "problems"),
    [
        ("left", 18, 30, []),
        ("left", 23.5, 30, ["late"]),
        ("left", 18, None, ["not cleared"]),
        ("right", 18, 30, ["missed", "other fault"]),
        ("left", 12, 30, ["missed", "other fault"]),
    ],
)
def test_scoring(camera, raised, end, problems):
    expected = Expectation(("dark",), ("left",), onset=13, must_clear=True)
    incident = Incident(1, "dark", camera, raised - 5, raised, end, "")
    assert Outcome("scene", "stereo", "case", expected, (incident,)).problems == problems


@pytest.mark.timeout(120)
def test_a_fork_can_go_on_converting_the_pictures_of_a_clip(tmp_path):
    path = write_clip(tmp_path / "clip.mp4", live_scene(1, size=(640, 360)))
    whole = Clip(path)(0)
    assert in_fork(lambda: Clip(path, side=320)(0.5).shape) == (180, 320, 3)
    assert whole.shape == (360, 640, 3)


def test_forks_give_their_results_in_order():
    works = [lambda pause=pause: time.sleep(pause) or pause for pause in (0.2, 0, 0.1)]
    assert in_forks(works, 2) == [0.2, 0, 0.1]


def test_a_failure_in_a_fork_is_reported():
    with pytest.raises(ForkError, match="ZeroDivisionError"):
        in_fork(lambda: 1 / 0)
