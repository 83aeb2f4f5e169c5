"""The choice of a device and the fall back. No test decodes on one."""

import pytest

from rigwatch.agent.commands.source_options import rigs_from_options
from rigwatch.agent.sources import containers, hardware
from rigwatch.agent.sources.reader import open_source
from rigwatch.pipeline.sample.frame import Frame
from tests.support.video import live_scene, write_clip


@pytest.fixture
def clip(tmp_path):
    hardware._tell_once.cache_clear()
    return write_clip(tmp_path / "a.mp4", live_scene(1, size=(96, 64)))


def frames_read(clip, device):
    [rig] = rigs_from_options([str(clip)], hardware_decoding=device)
    with open_source(rig.sources["a"]) as reader:
        return sum(isinstance(event, Frame) for event in reader)


@pytest.mark.parametrize("device", ["cuda", "d3d11va"])
def test_without_the_device_software_decodes_and_it_is_said_once(clip, caplog, device):
    if not hardware._problem_with(device):
        pytest.skip(f"this machine decodes with {device}")
    assert frames_read(clip, device) == frames_read(clip, device) == 10
    [message] = caplog.messages
    assert device in message and "decoded in software" in message


def test_a_device_that_works_is_asked_for_and_a_codec_that_it_lacks_is_said(clip, caplog, monkeypatch):
    asked, really_open = [], containers._open

    def open_in_software(*arguments, hwaccel, **options):
        asked.append(hwaccel)
        return really_open(*arguments, **options)

    monkeypatch.setattr(hardware, "_problem_with", lambda device: None)
    monkeypatch.setattr(containers, "_open", open_in_software)
    assert frames_read(clip, None) == 10 and asked == [None] and not caplog.messages
    assert frames_read(clip, "cuda") == 10 and asked[1].allow_software_fallback
    assert "no decoder for h264" in caplog.text
