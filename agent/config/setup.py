"""From a rig's config and its stream's tags to what the pipeline needs to know."""

from typing import get_args

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Layout, RigSetup

_SPHERICAL = ("panorama", "stereo360")


def rig_setup(rig: RigConfig, tags: Tags | None = None) -> RigSetup:
    """Settings win over tags."""
    tags = tags or Tags()
    layout = rig.settings.layout or tags.layout
    projection = rig.settings.projection or tags.projection
    kind = rig.kind or _kind_for(layout is not None, projection is not None)
    found: dict[str, object] = {}
    if kind in _SPHERICAL and projection not in (None, "equirectangular"):
        raise InputError(
            f"{rig.name}: the {projection} projection is not supported, only equirectangular; "
            "convert the stream, or set the kind to camera"
        )
    if KINDS[kind].stereo and len(rig.sources) == 1 and layout is not None:
        if layout not in get_args(Layout):
            raise InputError(
                f"{rig.name}: the {layout} stereo packing is not supported, only side_by_side and "
                "top_bottom; set the layout if the tag is wrong, or set the kind to camera"
            )
        found["layout"] = layout
        if tags.right_eye_first and rig.settings.layout is None:
            found["right_eye_first"] = True
    settings = rig.settings.model_copy(update=found)
    return RigSetup(rig.name, kind, tuple(rig.sources), tuple(rig.references), settings, rig.model)


def _kind_for(stereo: bool, spherical: bool) -> str:
    if spherical:
        return "stereo360" if stereo else "panorama"
    return "stereo" if stereo else "camera"
