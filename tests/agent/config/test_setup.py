import pytest

from rigwatch.agent.config.setup import rig_setup
from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.sources.source import Source
from rigwatch.agent.sources.tags import Tags
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Settings


def setup_of(tags, kind=None, **settings):
    return rig_setup(RigConfig("a", {"a": Source("a.mp4")}, kind, settings=Settings(**settings)), tags)


@pytest.mark.parametrize(
    ("tags", "kind"),
    [
        (Tags(), "camera"),
        (Tags("top_bottom"), "stereo"),
        (Tags(None, "equirectangular"), "panorama"),
        (Tags("top_bottom", "equirectangular"), "stereo360"),
    ],
)
def test_tags_choose_the_kind(tags, kind):
    setup = setup_of(tags)
    assert (setup.kind, setup.settings.layout) == (kind, tags.layout)


def test_settings_win_over_tags():
    assert setup_of(Tags("checkerboard", "cubemap"), "camera").kind == "camera"
    assert setup_of(Tags("top_bottom"), layout="side_by_side").settings.layout == "side_by_side"
    assert setup_of(Tags(None, "cubemap"), projection="equirectangular").kind == "panorama"


@pytest.mark.parametrize(
    ("tags", "name"), [(Tags(None, "cubemap"), "cubemap"), (Tags("checkerboard"), "checker")]
)
def test_what_is_not_supported_is_refused_by_name(tags, name):
    with pytest.raises(InputError, match=name):
        setup_of(tags)


def test_the_order_of_the_eyes_comes_with_the_tagged_layout():
    tags = Tags("side_by_side", right_eye_first=True)
    assert setup_of(tags).settings.right_eye_first
    assert not setup_of(tags, layout="side_by_side").settings.right_eye_first
