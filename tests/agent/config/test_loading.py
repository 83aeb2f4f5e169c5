import json
from contextlib import suppress

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.commands.source_options import rigs_from_options
from rigwatch.agent.config.loading import load_config
from rigwatch.agent.config.schema import json_schema
from rigwatch.pipeline.core.errors import InputError

FULL = """\
listen: "[::1]:9000"
state_dir: state
workers: 3
token: ${file:token.txt}
tls: {cert_file: cert.pem, key_file: key.pem}
external_url: https://watch.example/
alertmanagers: [http://am.example:9093]
webhooks: [https://hooks.example/hunter2]
defaults:
  hold_seconds: 7.5
  labels: {site: hq, floor: 01}
  faults: {noisy: off, moved: {sensitivity: 2}}
rigs:
  - name: Café
    source: rtsp://viewer:${PASSWORD}@lobby.example/1
    rtsp_transport: udp
    hold_seconds: 2
    labels: {site: no}
    faults: {moved: {hold_seconds: 30}, dark: off}
  - name: stage
    cameras: {Left: a.mp4, right: rtsp://b.example/1}
    stitched: rtmp://mixer.example/live/pano
    reference: {stitched: rtsp://in.example/1}
"""
RIG = "rigs:\n  - name: a\n    source: rtsp://u:hunter2@cam.example/1\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv("PASSWORD", "hunter2/@#: %")
    monkeypatch.delenv("RIGWATCH_TOKEN", raising=False)
    (tmp_path / "token.txt").write_text("hunter3\r\n")

    def load(text, encoding="utf-8"):
        (tmp_path / "c.yml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yml")

    return load


def test_every_key(load, tmp_path):
    config = load(FULL)
    assert (config.listen, config.workers, config.state_dir) == (("::1", 9000), 3, tmp_path / "state")
    assert (config.token.get_secret_value(), config.tls.key) == ("hunter3", tmp_path / "key.pem")
    assert config.external_url == "https://watch.example"
    assert config.webhooks[0].get_secret_value() == "https://hooks.example/hunter2"
    lobby, stage = config.rigs
    assert lobby.sources["Café"].address == "rtsp://viewer:hunter2%2F%40%23:%20%25@lobby.example/1"
    assert (lobby.kind, lobby.sources["Café"].rtsp_transport) == (None, "udp")
    assert (stage.kind, list(stage.sources), list(stage.references)) == (
        "rig",
        ["Left", "right", "stitched"],
        ["stitched"],
    )
    assert stage.sources["Left"].path == tmp_path / "a.mp4"
    assert "hunter" not in repr(config)


def test_a_rig_overrides_the_defaults_key_by_key(load):
    lobby, stage = load(FULL).rigs
    assert (lobby.settings.hold_seconds, stage.settings.hold_seconds) == (2, 7.5)
    assert lobby.labels == {"site": "no", "floor": "01"}
    moved = lobby.settings.fault("moved")
    assert (moved.sensitivity, moved.hold_seconds) == (2, 30)
    assert [rig.settings.fault(name).enabled for rig in (lobby, stage) for name in ("noisy", "dark")] == [
        0,
        0,
        0,
        1,
    ]


def test_the_file_and_the_command_line_give_the_same_rig(load):
    assert load(RIG).rigs == rigs_from_options(["a=rtsp://u:hunter2@cam.example/1"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(load, encoding):
    assert load(FULL.replace("\n", "\r\n"), encoding) == load(FULL)


def test_a_file_pasted_from_a_web_page(load):
    assert load(RIG.replace(" ", "\xa0")) == load(RIG)


@pytest.mark.parametrize("name", ["01", "no", "1.10", "12:30", "null", "2026-01-01", "0x1F", "<b>&"])
def test_a_name_is_what_was_typed(load, name):
    assert load(RIG.replace("name: a", f"name: {name}")).rigs[0].name == name


def test_letter_case_and_empty_values_do_not_matter(load):
    typed = (
        RIG.replace("rigs", "Rigs")
        + "    Kind: First-Person\n    labels:\n    faults: {Dark: OFF}\nstate_dir:\n"
    )
    assert load(typed) == load(RIG + "    kind: first_person\n    faults: {dark: false}\n")


def test_a_variable_is_a_value_and_never_yaml(load, monkeypatch):
    monkeypatch.setenv("SITE", "a, b: ${PASSWORD} }")
    assert load(RIG + "    labels: {x: ${SITE}, y: '$${SITE} $5'}").rigs[0].labels == {
        "x": "a, b: ${PASSWORD} }",
        "y": "${SITE} $5",
    }


@pytest.mark.parametrize(
    ("start", "password", "filled"),
    [
        ("http://cam.example/api.cgi?user=me&password=", "a&b#c d", "a%26b%23c%20d"),
        ("https://cam.example/snap?loginPWD=", "a&b=c#d", "a%26b=c%23d"),
        ("rtsp://cam.example/1?pwd=", "a&b#c d", "a%26b#c%20d"),
        ("http://cam.example/snap?pwd=", "a%26b+@!", "a%26b+@!"),
        ("http://cam.example/snap?pwd=", "secret&channel=2", "secret&channel=2"),
        ("rtsp://cam.example/user=me&password=", "a&b#c", "a&b#c"),
        ("http://cam.example/snap?", "a&b", "a&b"),
    ],
)
def test_a_password_in_a_query_is_escaped_where_it_would_be_cut(load, monkeypatch, start, password, filled):
    monkeypatch.setenv("IN_QUERY", password)
    config = load(f"rigs:\n  - name: a\n    source: {start}${{IN_QUERY}}&x=1\n")
    assert config.rigs[0].sources["a"].address == f"{start}{filled}&x=1"


def test_anchors_and_merges(load):
    text = "rigs:\n  - &first {name: a, source: a.mp4, rate: 4}\n  - {<<: *first, name: b}\n"
    assert [(rig.name, rig.settings.rate) for rig in load(text).rigs] == [("a", 4), ("b", 4)]


def test_the_token_comes_from_the_environment_unless_it_is_set(load, monkeypatch):
    assert load(RIG).token is None
    monkeypatch.setenv("RIGWATCH_TOKEN", "abc")
    assert [load(text).token.get_secret_value() for text in (RIG, FULL)] == ["abc", "hunter3"]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))
MISTAKES = [
    ("", "there are no rigs"),
    ("rigs: []", "line 1: there are no rigs"),
    ("just words", "line 1: a config is a mapping"),
    ("rig:\n  - name: a", "line 1: unknown key 'rig'; did you mean 'rigs'"),
    (RIG.replace("source", "sorce"), "line 3: unknown key 'sorce'; did you mean 'source'"),
    (RIG + "    faults: {blured: off}", "line 4: unknown fault 'blured'; did you mean 'blurred'"),
    (RIG + "    faults:\n      dark: {hold: 3}", "line 5: unknown key 'hold'"),
    (RIG + "    kind: sterio", "line 4: kind: unknown kind 'sterio'; did you mean 'stereo'"),
    (RIG + "    rate: fast", "line 4: rate: it must be a number above 0"),
    (RIG + "    hold_seconds: 5s", "line 4: hold_seconds: it must be a number"),
    (RIG + "    hold_seconds: -1", "line 4: hold_seconds: it must be greater than or equal to 0"),
    (RIG + "    hold_seconds: nan", "line 4: hold_seconds"),
    (RIG + "    labels: {camera: x}", "line 4: .*'camera' is taken"),
    (RIG + "    labels: {my-site: x}", "line 4: .*letters, digits and _"),
    (RIG + "    name: b", "line 4: 'name' is given twice, first on line 2"),
    (RIG + "    model: none.json", "line 4: .*none.json: No such file"),
    (RIG + "    model: token.txt", "line 4: .*a model is a JSON file"),
    (RIG + "    metrics: [sssim]", "line 4: .*sssim"),
    (RIG + "    kind: rig", "line 2: the kind rig takes 2 to 16 sources, not 1"),
    (RIG + "    kind: camera\n    layout: top_bottom", "line 5: layout is for"),
    (RIG + "    kind: panorama\n    projection: cubemap", "line 5: .*cubemap projection is not supported"),
    (RIG + "    reference: {b: b.mp4}", "unknown source 'b'"),
    (RIG + "    ignore: [{x: 0, y: 0, width: 1, height: 1, camera: b}]", "line 4: unknown camera 'b'"),
    (RIG + "    ignore: [{x: 0, y: 0, width: 1}]", "line 4: 'height' is missing"),
    (RIG + "  - name: a\n    source: b.mp4", "line 4: two rigs are named 'a', the first on line 2"),
    (RIG + "  - name: b", "line 4: the rig 'b' needs either"),
    (RIG + "  - {name: b, kind: stereo, cameras: {l: l.mp4, r: r.mp4}}", "line 4: .*left and right"),
    (RIG + "  - rtsp://u:hunter2@cam.example", "line 4: rigs: it must be a mapping"),
    (RIG + "  - {name: b, source:rtsp://u:hunter2@cam.example}", "line 4: .*colon or the space"),
    (RIG + "  - {name: 'rtsp://u:hunter2@cam.example', source: a.mp4}", "line 4: .*must not be a URL"),
    (RIG + "hold_seconds: 3", "line 4: 'hold_seconds' belongs under a rig or under defaults"),
    (RIG + "listen: 9478", "line 4: listen: .*HOST:PORT"),
    (RIG + "token: ''", "line 4: token: .*not empty"),
    (RIG + "token: *hunter2", "line 4: an alias has no anchor"),
    (RIG + "token: !hunter2 x", "line 4: YAML tags are not read"),
    (RIG + "token: ${file:gone}", "line 4: a secret cannot be read"),
    (RIG + "webhooks: [htp://hooks.example/hunter2]", "line 4: webhooks: this must be a URL"),
    (RIG + "external_url: https://u:hunter2@watch.example", "line 4: .*no password"),
    (RIG + "---\nworkers: 2", "line 5: a second document"),
    (
        RIG.replace("hunter2", "${NOT_SET_ANYWHERE}"),
        "line 3: the environment variable NOT_SET_ANYWHERE is not set",
    ),
    (RIG.replace("rtsp:", "rtps:"), "line 3: unknown protocol"),
    (RIG.replace("rtsp://", "rtsp:/"), "line 3: a source is neither"),
    (RIG.replace("rtsp", '"rtsp'), "line 3: this is not valid YAML"),
    (RIG.replace("    source", "\tsource"), "line 3: .*not tabs"),
    ("rigs: " + "[" * 20 + "]" * 20, "nested more than 16 deep"),
    ("rigs: " + "[" * 100_000, "nest"),
    ("rigs: &a [*a]", "no anchor"),
    (BOMB, "more than 1,000,000 values"),
    ("rigs: [&a {name: a}" + ", *a" * 20_000 + "]", "more than 20,000 rigs"),
    ("#" * 9_000_000, "larger than the limit"),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_named_in_one_line_without_secrets(load, text, words):
    with pytest.raises(InputError, match=words) as caught:
        load(text)
    assert "hunter" not in str(caught.value)
    assert "\n" not in str(caught.value)


_KEYS = st.sampled_from(
    ["faults", "dark", "ignore", "labels", "cameras", "reference", "metrics", "rate", "x", "<<"]
)
_VALUES = st.recursive(
    st.none() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_KEYS, inner, max_size=2),
)


@given(_KEYS, _VALUES, st.sampled_from(["rig", "defaults", "tls"]))
def test_any_value_anywhere_is_read_or_refused(tmp_path_factory, key, value, place):
    rig = {"name": "a", "source": "a.mp4"}
    document = {"rigs": [rig | {key: value}]} if place == "rig" else {"rigs": [rig], place: {key: value}}
    path = tmp_path_factory.getbasetemp() / "any.yml"
    path.write_text(json.dumps(document))
    with suppress(InputError):
        assert load_config(path).rigs[0].name == "a"


def test_the_json_schema_agrees_with_the_reader():
    validator = jsonschema.Draft202012Validator(json_schema())
    validator.check_schema(validator.schema)
    validator.validate(yaml.safe_load(FULL))
    for wrong in ("sorce: x", "kind: sterio", "faults: {blured: off}", "cameras: {a: b}", "hold_seconds: -1"):
        assert not validator.is_valid(yaml.safe_load(f"{RIG}    {wrong}"))
