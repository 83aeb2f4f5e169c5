"""The templates and assets that the status page and the report share."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from rigwatch.exporters import plots, wording
from rigwatch.exporters.fleet import HISTORY_DAYS
from rigwatch.exporters.page import days, state
from rigwatch.pipeline.catalog.faults import FAULTS

ILLUSTRATIONS = {
    "first_person": "Horizon",
    "rig": "Overlaps",
    "stereo": "Anaglyph",
    "panorama": "Viewports",
    "stereo360": "Viewports",
}
"""The heading over each kind's own picture."""

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FunctionLoader(
        lambda name: files(__package__).joinpath("templates", name).read_text("utf-8")
    ),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(
    FAULTS=FAULTS, ILLUSTRATIONS=ILLUSTRATIONS, state=state, query=wording.query, meaning=plots.meaning
)
_TEMPLATES.globals.update(last_days=days.last_days, HOURS=days.HOURS, HISTORY_DAYS=HISTORY_DAYS)
_TEMPLATES.filters.update(
    number=wording.number,
    length_of_time=wording.length_of_time,
    position=wording.position,
    timestamp=wording.timestamp,
    spaced=lambda name: name.replace("_", " "),
    counted=wording.counted,
    percent=wording.percent,
)


def render(template: str, **values: Any) -> str:
    return wording.encodable(_TEMPLATES.get_template(template).render(values))


@cache
def asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")
