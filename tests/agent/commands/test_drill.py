import re
import subprocess
import sys

import pytest

from rigwatch.agent.tools.drill.cases import all_cases
from tests.support.video import live_scene, write_clip


def drill(*arguments):
    command = [sys.executable, "-m", "rigwatch.agent", "drill", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("drill") / "lobby.mp4", live_scene(8, fps=5), fps=5)


def test_it_reports_each_form_of_a_fault_and_the_untouched_footage(clip):
    result = drill(clip, "--fault", "BLURRED")
    assert result.returncode == 0, result.stderr
    seconds = re.findall(r"^blurred .* caught +([\d.]+)$", result.stdout, re.MULTILINE)
    forms = [case for case in all_cases() if case.fault == "blurred" and "camera" in case.kinds]
    assert len(seconds) == len(forms) > 1
    assert all(5 <= float(each) <= 10 for each in seconds)
    assert re.search(r"untouched +quiet", result.stdout)
    assert "The footage as it is (8 s): no alarm." in result.stdout


def test_faulty_footage_is_pointed_out(tmp_path):
    black = write_clip(
        tmp_path / "black.mp4", live_scene(8, fps=5, change=lambda picture, t: picture * 0), fps=5
    )
    result = drill(black, "--fault", "color_shift")
    assert "cannot be relied on" in result.stdout
    assert "FALSE ALARM" in result.stdout
    assert "MISSED" in result.stdout


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("seam", "not a fault of the kind camera"), ("degraded", "--reference"), ("fog", "fog")],
)
def test_a_fault_that_cannot_be_tried_is_refused(clip, fault, cause):
    result = drill(clip, "--fault", fault)
    assert (result.returncode, result.stdout) == (2, "")
    [line] = result.stderr.splitlines()
    assert cause in line


def test_too_little_video_is_refused(tmp_path):
    result = drill(write_clip(tmp_path / "short.mp4", live_scene(0.4, fps=5), fps=5))
    assert result.returncode == 2
    [line] = result.stderr.splitlines()
    assert "at least 1 s" in line
