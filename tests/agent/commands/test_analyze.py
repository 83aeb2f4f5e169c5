import json
import os
import pty
import signal
import subprocess
import sys
import termios
import time
import wave
from contextlib import suppress

import cv2
import pytest

from tests.support.servers import free_port, web_server
from tests.support.video import clip_bytes, live_scene, write_clip

COMMAND = [sys.executable, "-m", "rigwatch.agent"]


def rigwatch(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


@pytest.fixture(scope="module")
def soft(tmp_path_factory):
    def blur(picture, time):
        return cv2.GaussianBlur(picture, (0, 0), 3) if time >= 13 else picture

    path = tmp_path_factory.mktemp("clips") / "lobby.mp4"
    return write_clip(path, live_scene(22, fps=5, change=blur), fps=5, b_frames=2)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("clips") / "short.ts", live_scene(3))


def test_json_frames_and_report_of_a_fault(soft, tmp_path):
    frames, report = tmp_path / "frames.jsonl", tmp_path / "report.html"
    run = rigwatch("analyze", soft, "--json", "--frames", frames, "--report", report, "--fail-on-fault")
    assert (run.returncode, run.stderr) == (1, "")
    (rig,) = json.loads(run.stdout)["rigs"]
    camera, (incident,) = rig["cameras"]["lobby"], rig["incidents"]
    assert (rig["rig"], rig["kind"], rig["duration"]) == ("lobby", "camera", pytest.approx(22, abs=0.05))
    assert (camera["frames"], camera["width"], camera["height"]) == (110, 320, 180)
    assert (incident["fault"], incident["start"]) == ("blurred", pytest.approx(13, abs=1.5))
    lines = [json.loads(line) for line in frames.read_text().splitlines()]
    assert [line["t"] for line in lines] == pytest.approx([index / 5 for index in range(110)])
    sharpness = sorted(line["measures"]["sharpness"] for line in lines if "sharpness" in line["measures"])
    middle = len(sharpness) // 2
    assert sharpness[middle - 1] <= camera["measures"]["sharpness"] <= sharpness[middle]
    assert "blurred" in report.read_text()
    assert rigwatch("analyze", soft, "--json").stdout == run.stdout


def test_the_summary_on_a_terminal(soft):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        [*COMMAND, "analyze", soft], stdout=subprocess.PIPE, stderr=terminal, text=True
    ) as run:
        os.close(terminal)
        progress = b""
        with suppress(OSError), open(screen, "rb", buffering=0) as file:
            while chunk := file.read(4096):
                progress += chunk
        lines = run.stdout.read().splitlines()
    assert (run.returncode, lines[0]) == (0, "lobby (camera, 0:22.0): 1 fault")
    assert lines[2].split()[:2] == ["blurred", "lobby"]
    assert b"lobby:   0%" in progress


def test_a_truncated_file_is_analysed_and_says_so(short, tmp_path):
    (tmp_path / "cut.ts").write_bytes(short.read_bytes()[:-1001])
    run = rigwatch("analyze", tmp_path / "cut.ts", "--json", "--fail-on-fault")
    assert run.returncode == 0
    assert "truncated" in run.stderr
    assert "truncated" in json.loads(run.stdout)["rigs"][0]["notes"][0]


def test_bad_input_gives_one_line_and_spares_the_files(short, tmp_path):
    with wave.open(str(tmp_path / "sound.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))
    (tmp_path / "earlier.jsonl").write_text("earlier")
    video = short.read_bytes()
    for arguments, words in [
        ([short, "sound.wav", "--frames", "earlier.jsonl"], "sound.wav: There is no video track"),
        ([short, "--frames", "/dev/full", "--report", "a.html"], "/dev/full: cannot be written"),
        ([short, "--frames", short], "also a source"),
        ([short, "--report", "gone/report.html"], "gone/report.html: cannot be written"),
        ([f"rtsp://u:hunter@2@127.0.0.1:{free_port()}/hunter"], "refused"),
        ([short, "--kind", "rtsp://u:hunter@cam.example"], "--kind"),
    ]:
        run = rigwatch("analyze", *arguments, cwd=tmp_path)
        assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
        assert words in run.stderr
        assert "hunter" not in run.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"sound.wav", "earlier.jsonl"}
    assert ((tmp_path / "earlier.jsonl").read_text(), short.read_bytes()) == ("earlier", video)


def test_ctrl_c_reports_a_live_source_so_far():
    data = clip_bytes(live_scene(3))

    def endless():
        while True:
            yield data
            time.sleep(0.2)

    with web_server(lambda _: ("video/mp2t", endless())) as place:
        command = [*COMMAND, "analyze", f"http://{place}/", "--frames", "-"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
            run.stdout.readline()
            run.send_signal(signal.SIGINT)
            assert "interrupted" in run.stdout.read()
    assert run.returncode == 130


def test_check_opens_no_source_and_shows_no_secret(tmp_path):
    config = tmp_path / "c.yml"
    config.write_text(
        "rigs:\n- {name: a, source: 'rtsp://u:hunter@cam.example/hunter'}\n- {name: b, source: b.mp4}"
    )
    run = rigwatch("check", config)
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "The config is valid: 2 rigs.")
    assert "hunter" not in run.stdout + run.stderr
    config.write_text("rigs:")
    run = rigwatch("check", config)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
