import json

import cv2
import numpy as np
import pytest
from PIL import Image

from rigwatch.pipeline.metrics import measure
from tests.support.scenes import gray_photo, photo
from tests.support.video import write_clip

PICTURE = photo("china", (192, 128))


@pytest.fixture
def save(tmp_path):
    def save(name, picture):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.fromarray(picture).save(tmp_path / name)
        return tmp_path / name

    return save


def test_two_pictures(rigwatch, save):
    test = cv2.GaussianBlur(PICTURE, (0, 0), 1)
    files = save("a.png", PICTURE), save("b.bmp", test)
    assert rigwatch("compare", *files, "--metric", "FSIM", "--json").json == {
        "schema": 1,
        "metrics": {"fsim": measure("fsim", PICTURE, test)},
    }
    text = rigwatch("compare", *files, "--metric", "miqm, d1").out
    assert "miqm.spatial_motion" in text and f"{measure('d1', PICTURE, test):.4f}" in text


def test_the_map_glows_where_the_damage_is(rigwatch, save, tmp_path):
    test = PICTURE.copy()
    test[20:60, 120:170] = (200, 0, 200)
    assert (
        rigwatch("compare", save("a.png", PICTURE), save("b.png", test), "--map", tmp_path / "map.png").status
        == 0
    )
    red = np.array(Image.open(tmp_path / "map.png"))[..., 0]
    assert red.shape == (128, 192) and red[25:55, 125:165].min() > 200 and red[:, :100].max() < 95


def test_a_metric_without_a_value_is_null_with_its_reason(rigwatch, save):
    path = save("a.png", PICTURE)
    outcome = rigwatch("compare", path, path, "--metric", "psnr,ms_ssim", "--json")
    assert outcome.json["metrics"] == {"psnr": 100, "ms_ssim": None}
    assert outcome.json["details"]["ms_ssim"]["reason"] == "too_small" and "176" in outcome.err


def test_refusals(rigwatch, save, tmp_path):
    path, flat = save("a.png", PICTURE), save("flat.png", np.full((64, 64), 7, np.uint8))
    (model := tmp_path / "model.json").write_text("[" * 100_000)
    for arguments, words in (
        ((path, flat), "192x128 and the test is 64x64"),
        ((flat, flat), "flat"),
        ((path, tmp_path / "gone.png"), "gone.png: no such file"),
        ((path, model), "model.json is not a picture"),
        ((path, "rtsp://ann:secret@127.0.0.1/a"), "rtsp://127.0.0.1: no such file"),
        ((path, path, "--metric", "vmaf"), "unknown metric 'vmaf'"),
        ((path, path, "--metric", "siqe_index"), "folder of the views"),
        ((path, path, "--model", model), "a model is a JSON file"),
        ((path, path, "--map", path), "choose another name"),
    ):
        assert words in rigwatch("compare", *arguments).refusal


def test_siqe_takes_a_folder_that_may_hold_the_panorama_too(rigwatch, save, tmp_path):
    whole = gray_photo()[150:250, :400]
    save("views/1.png", whole[:, :200]), save("views/2.png", whole[:, 200:])
    (tmp_path / "views/notes.txt").write_text("left to right")
    soft = save("views/stitched.png", cv2.GaussianBlur(whole, (0, 0), 1))
    found = rigwatch("compare", tmp_path / "views", soft, "--metric", "siqe_index", "--json").json["metrics"]
    expected = measure("siqe_index", [whole[:, :200], whole[:, 200:]], np.array(Image.open(soft)))
    assert found == {"siqe_index": pytest.approx(expected)} and expected < 70


def lossless(path, indices, fps=10, offset=0):
    pictures = (gray_photo()[150:214, 5 * index :][:, :96] // 2 + offset for index in indices)
    return write_clip(path, pictures, fps=fps, codec="ffv1", pix_fmt="gray")


def test_two_videos_frame_by_frame(rigwatch, tmp_path):
    clips = lossless(tmp_path / "a.mkv", range(12)), lossless(tmp_path / "b.mkv", range(12), offset=5)
    outcome = rigwatch(
        "compare",
        *clips,
        "--metric",
        "d1",
        "--json",
        "--frames",
        tmp_path / "f.jsonl",
        "--map",
        tmp_path / "m.png",
    )
    assert (outcome.json["metrics"], outcome.err) == ({"d1": 25}, "")
    lines = [json.loads(line) for line in (tmp_path / "f.jsonl").read_text().splitlines()]
    assert len(lines) == 12 and lines[3] == {"frame": 3, "t": 0.3, "metrics": {"d1": 25}}
    assert Image.open(tmp_path / "m.png").size == (96, 64)


@pytest.mark.parametrize(
    ("indices", "fps", "warning"),
    [
        (range(0, 12, 2), 5, ""),
        (range(6), 10, "the reference is longer"),
        (range(20), 10, "the test is longer"),
    ],
)
def test_videos_are_paired_by_time(rigwatch, tmp_path, indices, fps, warning):
    clips = lossless(tmp_path / "a.mkv", range(12)), lossless(tmp_path / "b.mkv", indices, fps)
    outcome = rigwatch("compare", *clips, "--metric", "psnr", "--json")
    assert outcome.json["metrics"] == {"psnr": 100}
    assert warning in outcome.err if warning else not outcome.err
