"""What the metrics share: checks of their input, grey conversion and small filters."""

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import InputError, Unmeasurable

_GRAY_WEIGHTS = np.array([[0.298936, 0.587043, 0.114021]])


def check_picture(picture: np.ndarray) -> None:
    if not (picture.ndim == 2 or (picture.ndim == 3 and picture.shape[2] == 3)):
        raise InputError(f"a picture must be (height, width) or (height, width, 3), not {picture.shape}")
    # Filters may overshoot a little; 16-bit samples and NaN do not pass.
    if picture.dtype != np.uint8 and picture.size and not (picture.min() >= -255 and picture.max() <= 511):
        raise InputError("a picture's samples must be finite and on a scale of 0 to 255")


def check_size(picture: np.ndarray, metric: str, min_side: int) -> None:
    check_picture(picture)
    if min(picture.shape[:2]) < min_side:
        message = (
            f"A {size_of(picture)} picture is too small for {metric}: it needs {min_side} pixels a side."
        )
        raise Unmeasurable("too_small", message)


def check_pair(reference: np.ndarray, test: np.ndarray, metric: str, min_side: int = 1) -> None:
    check_picture(reference)
    check_picture(test)
    if reference.shape[:2] != test.shape[:2]:
        raise Unmeasurable(
            "size_mismatch",
            f"The sizes differ: the reference is {size_of(reference)} and the test is {size_of(test)}.",
        )
    check_size(reference, metric, min_side)


def size_of(picture: np.ndarray) -> str:
    return f"{picture.shape[1]}x{picture.shape[0]}"


def to_float(picture: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(picture, np.float32)


def to_gray(picture: np.ndarray) -> np.ndarray:
    """Grey as float32. Colour is weighted and rounded as MATLAB does it, which published values rest on."""
    if picture.ndim == 2:
        return to_float(picture)
    return np.rint(cv2.transform(to_float(picture), _GRAY_WEIGHTS))


def to_bytes(picture: np.ndarray) -> np.ndarray:
    return picture if picture.dtype == np.uint8 else np.clip(np.rint(picture), 0, 255).astype(np.uint8)


def to_gray_bytes(picture: np.ndarray) -> np.ndarray:
    return to_bytes(picture if picture.ndim == 2 else to_gray(picture))


def matching_bands(reference: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both as float32 of shape (bands, height, width). Grey beside colour counts as three equal bands."""
    shape = (3 if 3 in (reference.ndim, test.ndim) else 1, *reference.shape[:2])
    x, y = (
        to_float(np.broadcast_to(picture if picture.ndim == 2 else np.moveaxis(picture, 2, 0), shape))
        for picture in (reference, test)
    )
    return x, y


def band_errors(reference: np.ndarray, test: np.ndarray) -> np.ndarray:
    """The reference less the test, in the shape of `matching_bands`."""
    if reference.ndim == test.ndim == 2:
        return np.subtract(reference, test, dtype=np.float32)[None]
    x, y = matching_bands(reference, test)
    return x - y


def mean_square(values: np.ndarray) -> float:
    return float(cv2.norm(values.reshape(-1, values.shape[-1]), cv2.NORM_L2SQR)) / values.size


def mean(values: np.ndarray) -> float:
    """A mean that is accumulated in double precision."""
    return float(cv2.mean(values.reshape(-1, values.shape[-1]))[0])


def magnitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """OpenCV's own rounds by where the arrays lie in memory, so two runs would differ."""
    return np.sqrt(x * x + y * y)


def similarity(a: np.ndarray, b: np.ndarray, stabiliser: float) -> np.ndarray:
    """1 where a equals b, falling towards 0 as they part."""
    return (2 * a * b + stabiliser) / (a * a + b * b + stabiliser)


def to_viewing_scale(picture: np.ndarray, border: int) -> np.ndarray:
    """Box means that bring the shorter side near 256 pixels, as the authors of SSIM and FSIM take them."""
    rows, columns = picture.shape[:2]
    factor = max(1, int(min(rows, columns) / 256 + 0.5))
    if factor == 1:
        return to_float(picture)
    height, width, lead = -(-rows // factor), -(-columns // factor), (factor - 1) // 2
    padded = cv2.copyMakeBorder(to_float(picture), lead, factor, lead, factor, border)
    boxes = padded[: height * factor, : width * factor]
    return cv2.resize(boxes, (width, height), interpolation=cv2.INTER_AREA)


def blocks_of(plane: np.ndarray, side: int) -> np.ndarray:
    """The whole blocks of a plane, as a view of shape (rows, columns, side, side)."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    return plane[: rows * side, : columns * side].reshape(rows, side, columns, side).swapaxes(1, 2)


def canny_edges(gray: np.ndarray) -> np.ndarray:
    """255 on edges and 0 elsewhere, at the fixed settings that MIQM and Pratt's measure use here."""
    smooth = to_bytes(cv2.GaussianBlur(to_float(gray), (0, 0), 2**0.5))
    return cv2.Canny(smooth, 20, 50, L2gradient=True)


def gradient(picture: np.ndarray) -> np.ndarray:
    """The slopes of a float picture, in levels a pixel, as two planes: across and down."""
    return np.stack([cv2.Sobel(picture, -1, dx, 1 - dx, scale=1 / 8) for dx in (1, 0)])


def cosine(first: np.ndarray, second: np.ndarray, floor: float = 1e-6) -> float:
    """The correlation of two signals that vary about zero. It fades to 0 as their energy nears `floor`."""
    energy = float(np.vdot(first, first)) * float(np.vdot(second, second))
    return float(np.vdot(first, second)) / (energy**0.5 + floor)
