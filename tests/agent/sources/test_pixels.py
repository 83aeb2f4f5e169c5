"""Range, matrix, aspect and orientation: a picture comes out as it was meant."""

import subprocess
import sys

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.tools.offline import Recording
from rigwatch.pipeline.geometry.stereo_layout import unpack
from tests.support import needs
from tests.support.scenes import photo
from tests.support.sources import frames_of, reason_for, source
from tests.support.video import live_scene, write_clip


def ffmpeg(*arguments):
    subprocess.run([needs.program("ffmpeg"), "-nostdin", "-v", "error", *map(str, arguments)], check=True)


@pytest.mark.parametrize("pixels", ["gray", "gray10le", "gray16be"])
@pytest.mark.parametrize(("tag", "expected"), [("tv", (0, 255)), ("pc", (16, 235))])
def test_grey_video_is_in_the_range_that_it_is_tagged_with(tmp_path, pixels, tag, expected):
    picture = np.full((64, 128), 16, np.uint16)
    picture[:, 64:] = 235
    layout = {"gray": (1, "u1"), "gray10le": (4, "<u2"), "gray16be": (256, ">u2")}[pixels]
    (tmp_path / "raw").write_bytes((picture * layout[0]).astype(layout[1]).tobytes())
    raw = ["-f", "rawvideo", "-s", "128x64", "-pix_fmt", pixels, "-color_range", tag, "-i", tmp_path / "raw"]
    ffmpeg(*raw, "-c:v", "ffv1", "-color_range", tag, tmp_path / "a.mkv")
    gray = frames_of(tmp_path / "a.mkv")[0].gray()
    assert (gray[30, 10], gray[30, 120]) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    ("matrix", "tag"), [("bt601", "smpte170m"), ("bt709", "bt709"), ("bt2020", "bt2020nc")]
)
def test_colours_come_back_by_their_own_matrix(tmp_path, matrix, tag):
    colors = np.array([[[200, 30, 30], [30, 200, 30], [30, 30, 200], [128, 128, 128]]], np.uint8)
    Image.fromarray(colors).resize((256, 64), Image.NEAREST).save(tmp_path / "a.png")
    coding = ["-pix_fmt", "yuv420p", "-colorspace", tag, "-crf", "5"]
    ffmpeg("-i", tmp_path / "a.png", "-vf", f"scale=out_color_matrix={matrix}", *coding, tmp_path / "a.mp4")
    assert frames_of(tmp_path / "a.mp4")[0].rgb()[32, 32::64].ravel() == pytest.approx(
        colors.ravel().astype(int), abs=4
    )


@pytest.mark.parametrize("where", ["codec", "container"])
def test_a_squeezed_picture_gets_its_shape_back(tmp_path, where):
    options = {"x264-params": "sar=16/11"} if where == "codec" else {}
    path = write_clip(tmp_path / "a.ts", live_scene(0.3, size=(176, 144)), options=options)
    if where == "container":
        ffmpeg("-i", path, "-c", "copy", "-aspect", "16:9", path := tmp_path / "a.mkv")
    assert frames_of(path)[0].gray().shape == (144, 256)


def test_the_roll_of_a_squeezed_picture_is_the_true_one(tmp_path):
    def rolled(picture, time):
        turn = cv2.getRotationMatrix2D((256, 144), 5 * (time >= 12), 1)
        return cv2.resize(
            cv2.warpAffine(picture, turn, (512, 288), borderMode=cv2.BORDER_REFLECT), (256, 288)
        )

    scene = live_scene(16, 2, (512, 288), change=rolled)
    path = write_clip(tmp_path / "a.ts", scene, fps=2, options={"x264-params": "sar=2/1"})
    with Recording(RigConfig("a", {"a": source(path)})) as recording:
        rolls = [
            each.measures["roll_degrees"] for each in recording.samples() if "roll_degrees" in each.measures
        ]
    assert abs(rolls[-1]) == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("aspect", ["1/1", "2/1"])
def test_half_width_stereo_is_stretched_once_whether_or_not_it_is_tagged(tmp_path, aspect):
    path = write_clip(tmp_path / "a.ts", live_scene(0.3), options={"x264-params": f"sar={aspect}"})
    assert [eye.gray().shape for eye in unpack(frames_of(path)[0], "side_by_side")] == [(180, 320)] * 2


@pytest.mark.parametrize("orientation", range(1, 9))
def test_each_exif_orientation_is_upright_in_a_file_and_in_a_folder(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(photo(size=(160, 96))).save(tmp_path / "a.jpg", exif=exif, quality=95)
    expected = np.asarray(ImageOps.exif_transpose(Image.open(tmp_path / "a.jpg")), float)
    for path in (tmp_path, tmp_path / "a.jpg"):
        assert np.abs(frames_of(path)[0].rgb() - expected).mean() < 3


def test_a_huge_picture_in_a_folder_is_passed_over(tmp_path):
    (tmp_path / "1.pgm").write_bytes(b"P5 16000 9000 255\n" + bytes(100))
    cv2.imwrite(str(tmp_path / "2.png"), photo(size=(64, 48)))
    assert [frame.width for frame in frames_of(tmp_path)] == [64]


PEAK_MEMORY = """
import re, sys
from tests.support.sources import reason_for
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) >> 10
before = peak()
reason_for(sys.argv[1])
print(peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_huge_flv_picture_is_refused_before_it_is_decoded(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "color=s=9600x9600", "-frames", "1", "-c:v", "flv", tmp_path / "a.flv")
    assert "limit" in reason_for(tmp_path / "a.flv")
    grown = subprocess.run(
        [sys.executable, "-c", PEAK_MEMORY, tmp_path / "a.flv"], capture_output=True, check=True
    )
    assert int(grown.stdout) < 100  # The picture would take 132 MiB.
