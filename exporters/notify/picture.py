"""One picture for a message: a row for each incident, with the view before it beside the view during it."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PIL import Image, ImageDraw, ImageFont, ImageOps

from rigwatch.pipeline.core.readings import Box

_WIDTH, _GAP, _CAPTION = 640, 6, 34
_BACKGROUND, _TEXT, _MARK = "#1b1f27", "#e8ebf0", "#ff453a"
_MOMENTS = ("before", "during")


@dataclass(frozen=True)
class Row:
    pictures: Mapping[str, bytes]
    """JPEGs under `before` and `during`, or one of them."""
    camera: str
    fault: str
    region: Box | None = None

    def caption(self, moment: str) -> str:
        return f"{self.camera}: {self.fault.replace('_', ' ') if moment == 'during' else moment}"


def side_by_side(rows: Sequence[Row]) -> bytes:
    opened = [{moment: _opened(jpeg) for moment, jpeg in row.pictures.items()} for row in rows]
    heights = [_CAPTION + max(picture.height for picture in pictures.values()) for pictures in opened]
    moments = [moment for moment in _MOMENTS if any(moment in pictures for pictures in opened)]
    sheet = Image.new("RGB", (len(moments) * (_WIDTH + _GAP) - _GAP, sum(heights)), _BACKGROUND)
    font, top = ImageFont.load_default(22), 0
    for row, pictures, height in zip(rows, opened, heights, strict=True):
        for column, moment in enumerate(moments):
            if picture := pictures.get(moment):
                if moment == "during" and row.region:
                    _mark(picture, row.region)
                left = column * (_WIDTH + _GAP)
                sheet.paste(picture, (left, top + _CAPTION))
                ImageDraw.Draw(sheet).text((left + 8, top + 4), row.caption(moment), _TEXT, font)
        top += height
    jpeg = io.BytesIO()
    sheet.save(jpeg, "JPEG", quality=82)
    return jpeg.getvalue()


def sample() -> bytes:
    """For a test message."""
    jpeg = io.BytesIO()
    Image.radial_gradient("L").resize((_WIDTH, _WIDTH * 9 // 16)).save(jpeg, "JPEG")
    return side_by_side([Row(dict.fromkeys(_MOMENTS, jpeg.getvalue()), "test", "during a fault")])


def _opened(jpeg: bytes) -> Image.Image:
    return ImageOps.contain(Image.open(io.BytesIO(jpeg)).convert("RGB"), (_WIDTH, _WIDTH))


def _mark(picture: Image.Image, box: Box) -> None:
    width, height = picture.size
    corners = box.x * width, box.y * height, (box.x + box.width) * width, (box.y + box.height) * height
    ImageDraw.Draw(picture).rectangle(corners, outline=_MARK, width=3)
