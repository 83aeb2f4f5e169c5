"""Picture files as arrays. The format comes from the content, so any file name will do."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from rigwatch.agent.secrets import shown
from rigwatch.pipeline.core.errors import InputError

MAX_PIXELS = 150_000_000
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM", "JPEG2000", "AVIF")


class NotAPicture(InputError):
    pass


def read_picture(path: Path) -> np.ndarray:
    """Upright grey or RGB on a scale of 0 to 255. Alpha is ignored, and RGB without colour becomes grey."""
    with _opened(path) as image:
        if image.width * image.height > MAX_PIXELS:
            raise Image.DecompressionBombError
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode.startswith("I"):
            return np.clip(np.asarray(image, np.float32) / 257, 0, 255)
        if image.mode == "F":
            return np.clip(np.nan_to_num(np.asarray(image)), 0, 1) * 255
        rgb = np.asarray(image if image.mode in ("L", "RGB") else image.convert("RGB"))
    if rgb.ndim == 3 and all(np.array_equal(rgb[..., 0], rgb[..., band]) for band in (1, 2)):
        return np.ascontiguousarray(rgb[..., 0])
    return rgb


def is_picture(path: Path) -> bool:
    """False for a folder, a video, an animation, and anything unknown."""
    if not path.is_file() or path.suffix.lower() in (".mjpeg", ".mjpg"):
        return False
    try:
        with _opened(path) as image:
            return not (image.format in ("GIF", "PNG") and getattr(image, "is_animated", False))
    except NotAPicture:
        return False


def pictures_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    if pictures := [path for path in paths if is_picture(path)]:
        return pictures
    raise InputError(f"{folder}: the folder holds no pictures")


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    Image.init()
    formats = [name for name in _FORMATS if name in Image.OPEN]
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=formats) as image:
            yield image
    except UnidentifiedImageError:
        raise NotAPicture(f"{path}: this is not a picture in a known format") from None
    except Image.DecompressionBombError:
        raise InputError(f"{path}: the picture has more than the limit of {MAX_PIXELS:,} pixels") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, IndexError) as error:
        cause = getattr(error, "strerror", None) or f"the picture is damaged ({error})"
        raise InputError(f"{shown(str(path))}: {cause}") from None
