"""The pictures that the demo's town square is made of, all drawn here."""

import math

import cv2
import numpy as np

from rigwatch.agent.tools.drill.footage import sample_photo

STREET_HEIGHT = 17.0
_SCALE = 36
"""Pixels for each metre."""

Color = tuple[int, int, int]
_PLASTER = ((232, 190, 104), (196, 92, 70), (112, 150, 182), (238, 224, 200), (222, 140, 96), (136, 166, 140))
_PAINT = ((38, 84, 74), (140, 44, 48), (40, 62, 104), (74, 54, 44), (196, 128, 40))
_SHOPS = ("BAKERY", "CAFE", "BOOKS", "HOTEL", "MUSEUM", "FLORIST", "CINEMA", "OPTICIAN", "DELI", "BICYCLES")
_WHITE = (244, 240, 230)


class _Canvas:
    """Transparent at first, and drawn on in metres from its bottom left."""

    def __init__(self, width: float, height: float, scale: int = _SCALE) -> None:
        self.scale = scale
        self.picture = np.zeros((round(height * scale), round(width * scale), 4), np.uint8)

    def at(self, x: float, y: float) -> tuple[int, int]:
        return round(x * self.scale), len(self.picture) - round(y * self.scale)

    def box(self, x: float, y: float, width: float, height: float, color: Color, shade: float = 1) -> None:
        cv2.rectangle(self.picture, self.at(x, y), self.at(x + width, y + height), _opaque(color, shade), -1)

    def disc(self, x: float, y: float, radius: float, color: Color, shade: float = 1) -> None:
        cv2.circle(self.picture, self.at(x, y), round(radius * self.scale), _opaque(color, shade), -1)

    def shape(self, corners: list[tuple[float, float]], color: Color, shade: float = 1) -> None:
        cv2.fillPoly(self.picture, [np.array([self.at(*each) for each in corners])], _opaque(color, shade))

    def weathered(self, rng: np.random.Generator, light: float = 1.0) -> np.ndarray:
        size = self.picture.shape[1::-1]
        grain = light * (1 + 0.02 * _blotches(rng, size, 40) + 0.025 * _blotches(rng, size, 4))
        return cv2.multiply(
            self.picture, cv2.merge([grain, grain, grain, np.ones_like(grain)]), dtype=cv2.CV_8U
        )


def _opaque(color: Color, shade: float) -> list[float]:
    return [*(min(255.0, shade * value) for value in color), 255.0]


def _blotches(rng: np.random.Generator, size: tuple[int, ...], pixels: int) -> np.ndarray:
    cells = rng.standard_normal((size[1] // pixels + 2, size[0] // pixels + 2), np.float32)
    return cv2.resize(cells, size, interpolation=cv2.INTER_CUBIC)


def _pick(rng: np.random.Generator, colors: tuple[Color, ...]) -> Color:
    return colors[rng.integers(len(colors))]


def street(rng: np.random.Generator, length: float, light: float) -> np.ndarray:
    """A row of houses with shops."""
    canvas, widths = _Canvas(length, STREET_HEIGHT), rng.uniform(4.2, 7, round(length / 5.5))
    widths *= length / widths.sum()
    for x, width, plaster in zip(
        widths.cumsum() - widths, widths, rng.permutation(np.arange(12) % 6), strict=False
    ):
        _house(canvas, rng, x, width, _PLASTER[plaster])
        _shop(canvas, rng, x, width)
    return canvas.weathered(rng, light)


def _house(canvas: _Canvas, rng: np.random.Generator, x: float, width: float, plaster: Color) -> None:
    floors, bays, paint = int(rng.integers(1, 4)), int(width / 1.7), _pick(rng, _PAINT)
    eaves, roof = 4.3 + 2.5 * floors + rng.uniform(0, 0.6), rng.uniform(2, 3.4)
    canvas.box(x + width * rng.uniform(0.15, 0.7), eaves, 0.6, roof + 0.5, (128, 78, 62))
    canvas.shape(
        [
            (x, eaves),
            (x + 0.3, eaves + 0.7 * roof),
            (x + width - 0.3, eaves + 0.7 * roof),
            (x + width, eaves),
        ],
        (150, 76, 56),
        rng.uniform(0.6, 1.1),
    )
    canvas.box(x, 0, width, eaves, plaster)
    canvas.box(x, eaves - 0.3, width, 0.15, plaster, 0.7)
    canvas.box(x, eaves - 0.15, width, 0.2, _WHITE)
    canvas.box(x, 0, 0.08, eaves, plaster, 0.55)
    if rng.random() < 0.55:
        canvas.shape([(x + 0.5, eaves), (x + width / 2, eaves + roof), (x + width - 0.5, eaves)], _WHITE)
        canvas.shape(
            [(x + 0.8, eaves), (x + width / 2, eaves + roof - 0.35), (x + width - 0.8, eaves)], plaster
        )
        canvas.disc(x + width / 2, eaves + 0.35 * roof, 0.42, _WHITE)
        canvas.disc(x + width / 2, eaves + 0.35 * roof, 0.3, (52, 68, 88))
    shutters = rng.random() < 0.5
    for floor, bay in np.ndindex(floors, bays):
        _window(
            canvas, rng, x + (bay + 0.5) * width / bays - 0.45, 4.5 + 2.5 * floor, paint if shutters else None
        )


def _window(canvas: _Canvas, rng: np.random.Generator, x: float, y: float, shutters: Color | None) -> None:
    if shutters:
        canvas.box(x - 0.34, y, 1.58, 1.5, shutters)
    canvas.box(x - 0.05, y - 0.05, 1.0, 1.6, _WHITE)
    canvas.box(x + 0.05, y + 0.05, 0.8, 1.4, (62, 84, 110), rng.uniform(0.5, 1.5))
    canvas.box(x + 0.05, y + 1.45, 0.8, -rng.uniform(0, 0.8), (214, 200, 176), rng.uniform(0.6, 1))
    canvas.box(x + 0.43, y, 0.04, 1.5, _WHITE)
    canvas.box(x, y + 0.95, 0.9, 0.04, _WHITE)
    for offset in rng.uniform(0, 0.9, 14 * (rng.random() < 0.4)):
        canvas.disc(
            x + offset, y + rng.uniform(-0.15, 0.15), 0.09, _pick(rng, ((58, 112, 52), (214, 56, 72)))
        )


def _shop(canvas: _Canvas, rng: np.random.Generator, x: float, width: float) -> None:
    paint, name = _pick(rng, _PAINT), _SHOPS[rng.integers(len(_SHOPS))]
    canvas.box(x + 0.3, 0, width - 0.6, 3.7, paint)
    canvas.box(x + 0.55, 0.05, 0.9, 2.3, (44, 40, 42))
    canvas.box(x + 1.75, 0.6, width - 2.35, 2, (58, 56, 60))
    for offset in rng.uniform(1.8, width - 0.95, 16):
        ware = _pick(rng, _PLASTER), rng.uniform(0.6, 1.1)
        canvas.box(
            x + offset, 0.65 + 0.75 * rng.integers(2), rng.uniform(0.1, 0.3), rng.uniform(0.2, 0.5), *ware
        )
    for stripe in range(int((width - 0.7) / 0.3) * (rng.random() < 0.6)):
        canvas.box(x + 0.4 + 0.3 * stripe, 2.3, 0.3, 0.55, _WHITE if stripe % 2 else paint, 1.1)
    (pixels, _), _ = cv2.getTextSize(name, cv2.FONT_HERSHEY_DUPLEX, 0.75, 2)
    origin = canvas.at(x + (width - pixels / _SCALE) / 2, 3.05)
    cv2.putText(
        canvas.picture, name, origin, cv2.FONT_HERSHEY_DUPLEX, 0.75, _opaque(_WHITE, 1), 2, cv2.LINE_AA
    )


def paving(rng: np.random.Generator, metres: float, shadows: list[tuple[float, float, float]]) -> np.ndarray:
    """Rings of stones around the middle, with a round shadow at each (x, z, radius)."""
    canvas = _Canvas(metres, metres)
    canvas.box(0, 0, metres, metres, (128, 120, 110))
    for ring in range(int(metres / 0.7 / math.sqrt(2)) + 1):
        count, color = 4 + 6 * ring, (176, 132, 112) if ring % 5 == 2 else (190, 180, 164)
        for turn, shade in zip(np.arange(count) + rng.random(), rng.uniform(0.86, 1.08, count), strict=True):
            corners = [
                (metres / 2 + radius * math.cos(angle), metres / 2 + radius * math.sin(angle))
                for out, on in ((0.05, 0.04), (0.05, 0.96), (0.95, 0.96), (0.95, 0.04))
                for radius, angle in [(0.7 * (ring + out), math.tau * (turn + on) / count)]
            ]
            canvas.shape(corners, color, shade)
    light: np.ndarray = np.ones((round(4 * metres),) * 2, np.float32)
    for x, z, radius in shadows:
        cv2.circle(
            light, (round(4 * x + 2 * metres), round(2 * metres - 4 * z)), round(4 * radius), (0.62,), -1
        )
    light = cv2.resize(cv2.GaussianBlur(light, (0, 0), 1.2), canvas.picture.shape[:2])
    return cv2.multiply(
        canvas.weathered(rng), cv2.merge([light] * 3 + [np.ones_like(light)]), dtype=cv2.CV_8U
    )


def sky(rng: np.random.Generator, side: int = 512) -> np.ndarray:
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    low = np.clip(x**2 + y**2, 0, 1)[..., None]
    blue = (1 - low) * (70, 128, 204) + low * (168, 200, 230)
    vapour = sum(_blotches(rng, (side, side), pixels) * pixels**0.8 for pixels in (48, 20, 8, 3)) / 26
    return (blue + np.clip(vapour - 0.25, 0, 1)[..., None] * ((240, 240, 242) - blue)).astype(np.uint8)


def tree(rng: np.random.Generator) -> np.ndarray:
    canvas = _Canvas(5, 7, 60)
    canvas.shape([(2.32, 0), (2.42, 4), (2.58, 4), (2.68, 0)], (82, 62, 48))
    for x, y in rng.normal(0, 0.72, (16, 2)).clip(-1.2, 1.2).tolist():
        for dx, dy in rng.normal(0, 0.38, (110, 2)).clip(-0.9, 0.9).tolist():
            shade = 1 + 0.14 * y + 0.45 * dy - 0.2 * dx + rng.uniform(-0.15, 0.15)
            canvas.disc(2.5 + 1.15 * x + dx, 4.6 + y + dy, 0.1, (84, 126, 58), shade)
    return canvas.picture


def poster(photo: str) -> np.ndarray:
    canvas = _Canvas(2.4, 2.5, 120)
    for x in (0.2, 2.1):
        canvas.box(x, 0, 0.1, 1, (48, 52, 58))
    canvas.box(0, 0.85, 2.4, 1.65, (48, 52, 58))
    canvas.picture[9:189, 9:279, :3] = cv2.resize(
        sample_photo(photo), (270, 180), interpolation=cv2.INTER_AREA
    )
    return canvas.picture


def person(rng: np.random.Generator) -> np.ndarray:
    canvas, coat = _Canvas(0.7, 1.8, 120), _pick(rng, _PAINT)
    for x in (0.2, 0.37):
        canvas.box(x, 0, 0.13, 0.85, (46, 50, 66))
    canvas.shape([(0.06, 0.82), (0.13, 1.42), (0.35, 1.5), (0.57, 1.42), (0.64, 0.82)], coat, 1.1)
    canvas.shape([(0.15, 0.72), (0.19, 1.44), (0.51, 1.44), (0.55, 0.72)], coat, 1.45)
    canvas.disc(0.35, 1.66, 0.125, (62, 44, 34))
    canvas.disc(0.35, 1.61, 0.1, (226, 178, 146), rng.uniform(0.55, 1.05))
    return canvas.weathered(rng)
