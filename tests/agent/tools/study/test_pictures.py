import cv2
import numpy as np
import pytest
from PIL import Image

from rigwatch.agent.tools.study import pictures
from rigwatch.agent.tools.study.pictures import is_picture, read_picture
from rigwatch.pipeline.core.errors import InputError
from tests.support.scenes import gray_photo, photo

GRAY, COLOR = gray_photo(size=(64, 48)), photo(size=(64, 48))


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA"])
def test_gray_in_any_mode_and_under_any_name(tmp_path, mode):
    path = tmp_path / "-снимок 100% [a]:b.dat"
    Image.fromarray(GRAY).convert(mode).save(path, "PNG")
    assert is_picture(path) and np.array_equal(read_picture(path), GRAY)


@pytest.mark.parametrize(
    ("picture", "name"),
    [(GRAY, "a.png"), (GRAY, "a.tif"), (GRAY, "a.pgm"), (COLOR, "a.png"), (COLOR, "a.tif")],
)
def test_sixteen_bits(tmp_path, picture, name):
    deep = picture.astype(np.uint16) * 257
    cv2.imwrite(str(tmp_path / name), deep[..., ::-1] if deep.ndim == 3 else deep)
    assert np.array_equal(read_picture(tmp_path / name), picture)


def test_an_exif_rotation_is_applied(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(COLOR)).save(tmp_path / "a.png", exif=exif)
    assert np.array_equal(read_picture(tmp_path / "a.png"), COLOR)


def test_damaged_and_oversized_files_are_refused(tmp_path, monkeypatch):
    whole, cut = tmp_path / "whole.png", tmp_path / "cut.png"
    Image.fromarray(COLOR).save(whole)
    cut.write_bytes(whole.read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.png: the picture is damaged"):
        read_picture(cut)
    monkeypatch.setattr(pictures, "MAX_PIXELS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 pixels"):
        read_picture(whole)
