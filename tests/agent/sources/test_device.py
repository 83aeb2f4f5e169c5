"""FFmpeg's real V4L2 code, on a device that is emulated at the level of its ioctls."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.sources import reason_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="V4L2 is Linux's")

READ = """
from itertools import islice
import sys
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.reader import open_source
from rigwatch.agent.sources.source import Source
frames = []
with open_source(Source.parse("/dev/zero"), timeout=2) as reader:
    try:
        frames.extend(islice(reader, int(sys.argv[1])))
    except SourceError as error:
        print(error.reason, flush=True)
print(sum(int(frame.luma.sum()) for frame in frames), round(frames[-1].time - frames[-2].time, 3))
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    library = tmp_path_factory.mktemp("v4l2") / "fake.so"
    code = Path(needs.__file__).with_name("fake_v4l2.c")
    subprocess.run([needs.program("cc", "gcc"), "-shared", "-fPIC", "-o", library, code], check=True)
    environment = os.environ | {"LD_PRELOAD": str(library)}
    return lambda count: subprocess.check_output(
        [sys.executable, "-c", READ, str(count)], env=environment, text=True, timeout=120
    ).splitlines()


def test_the_format_is_left_alone_and_frames_outlive_the_device(read):
    assert read(5) == ["GREY at 10, 0 buffers held", "0 0.1"]


def test_a_stall_is_noticed(read):
    assert read(100)[0] == "The device has stopped giving pictures."


def test_what_is_no_camera_is_named():
    assert reason_for("/dev/null") == "This is not a video capture device."
    assert reason_for("/dev/v4l/by-id/unplugged") == "No such file or device."
