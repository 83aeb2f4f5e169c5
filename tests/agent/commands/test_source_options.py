import pytest

from rigwatch.agent.commands.source_options import rigs_from_options
from rigwatch.pipeline.core.errors import InputError

A, B, C = "rtsp://a.example/1?x=y", "rtsp://b.example/1", "rtsp://c.example/1"


def shape(*sources, **options):
    return [(rig.name, rig.kind, list(rig.sources)) for rig in rigs_from_options(sources, **options)]


def test_each_source_is_a_rig_named_like_its_camera(tmp_path):
    (tmp_path / "x=1.mp4").touch()
    names = ["lobby", "a.example", "a.example-2", "x=1"]
    assert shape(f"lobby={A}", A, A, str(tmp_path / "x=1.mp4")) == [(name, None, [name]) for name in names]


def test_several_sources_form_one_rig():
    assert shape(f"l={A}", B, stitched=C) == [("rig", "rig", ["l", "b.example", "stitched"])]
    assert shape(f"head={A}", kind="stereo360") == [("head", "stereo360", ["head"])]


@pytest.mark.parametrize("sources", [(A, B), (f"right={B}", A), (f"right={B}", f"left={A}")])
def test_eyes_are_left_then_right(sources):
    (rig,) = rigs_from_options(sources, kind="stereo")
    assert [(name, source.address) for name, source in rig.sources.items()] == [("left", A), ("right", B)]


def test_references_go_by_name_or_in_order():
    assert [
        list(rig.references) for rig in rigs_from_options([f"a={A}", f"b={B}"], references=[f"b={C}"])
    ] == [[], ["b"]]
    (rig,) = rigs_from_options([A, B], kind="stereo", references=[B, C])
    assert rig.references["right"].address == C


@pytest.mark.parametrize(
    ("sources", "options", "words"),
    [
        ([], {}, "at least one SOURCE"),
        (["gone.mp4"], {}, "gone.mp4: no such file"),
        ([f"a={A}", f"a={B}"], {}, "two sources are named 'a'"),
        ([f"={A}"], {}, "empty"),
        ([A], {"kind": "rig"}, "2 to 16 sources"),
        ([A, B, C], {"kind": "stereo"}, "1 to 2 sources"),
        ([f"a={A}", B], {"kind": "stereo"}, "left and right"),
        ([A], {"kind": "camera", "stitched": B}, "only the kind rig"),
        ([A], {"kind": "camera", "layout": "top_bottom"}, "--layout"),
        ([A, B], {"references": [C]}, "which source"),
        ([A], {"references": [f"z={C}"]}, "'z'"),
        ([A], {"rate": "0"}, "--rate"),
        ([A], {"rate": "nan"}, "--rate"),
        ([A], {"folder_fps": 0.0}, "--folder-fps"),
    ],
)
def test_refusals(sources, options, words):
    with pytest.raises(InputError, match=words):
        rigs_from_options(sources, **options)
