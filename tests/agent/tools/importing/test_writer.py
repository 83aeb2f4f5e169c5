import csv
import io
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.importing import imported, rigwatch


def table(*rows):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([("name", "url"), *rows])
    return text.getvalue()


@pytest.mark.parametrize(
    ("url", "secret"),
    [
        ("rtsp://admin:{}@10.0.0.5/1", "Zq@x/Zq#Zq?Zq"),
        ("rtsp://admin:{}@cam/1", "Zq@Zq/Zq"),
        ("rtsp://admin:{}@10.0.0.5:554/1?a=b", "123/Zq=Zq"),
        ("rtsp://me%40site.example:{}@[fd00::5]:554/1", "Zq${!}$"),
        ("http://10.0.0.5:80/flv?user=admin&password={}&stream=1", "Zq@Zq#Zq&Zq"),
        ("http://10.0.0.5/video.cgi?loginuse=admin&loginpas={}", "Zq/Zq"),
        ("http://10.0.0.5/cgi?usr=admin&PWD={}", "Zq@Zq"),
        ("rtsp://10.0.0.5/user=admin&password={}&channel=1&stream=0.sdp?", "Zq"),
        ("rtsp://10.0.0.5/user=admin_password={}_channel=1_stream=0.sdp", "Zq_Zq"),
        ("rtsp://admin:{0}@10.0.0.5/admin/{0}/main", "ZqZq"),
        ("https://cdn.example:443/i/a@1/live.m3u8?access_token={}", "Zq.Zq-Zq"),
        ("rtsps://10.0.0.1:7441/{}?enableSrtp", "ZqZqZqZqZqZqZqZq"),
        ("rtmp://mixer.example/live/{}", "Zq1Zq22Zq3ZqZq4Zq"),
        ("http://tv.example:8080/live/me/{}/12.ts", "Zq"),
    ],
)
def test_a_secret_becomes_a_variable_wherever_it_stands(tmp_path, url, secret):
    written = imported(tmp_path, table(("door", url.format(secret))))
    assert not written.shows("Zq")
    assert written.sources(**dict.fromkeys(written.variables, "X")) == {"door": url.format("X")}


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://c.example/cam/realmonitor?channel=1&subtype=1&unicast=true&proto=Onvif",
        "rtsp://c.example/Streaming/Channels/102?transportmode=unicast&profile=Profile_2",
        "rtsp://c.example/axis-media/media.amp?videocodec=h264&videokeyframeinterval=30&resolution=640x360",
        "rtsp://viewer@c.example/h264Preview_01_sub",
        "https://cdn.example/i/lobby_1@12345/master.m3u8",
    ],
)
def test_an_address_without_secrets_is_kept_whole(tmp_path, url):
    written = imported(tmp_path, table(("door", url)))
    assert (written.variables, written.sources()) == ([], {"door": url})


@settings(max_examples=150)
@given(st.text("ab1:/?#@&=$%{}[] \\'\".,;é", max_size=8))
def test_any_password_is_left_out_and_works_through_its_variable(tmp_path_factory, middle):
    password = f"Zq{middle}Zq"
    written = imported(tmp_path_factory.mktemp("any"), table(("door", f"rtsp://me:{password}@10.0.0.5/1")))
    assert not written.shows("Zq")
    source = urlsplit(written.sources(DOOR_PASSWORD=password)["door"])
    assert (source.hostname, unquote(source.password)) == ("10.0.0.5", unquote(password))


def test_names_stay_text_and_are_told_apart(tmp_path):
    names = ["no", "01", "a: b #c", "${HOME}", "*x", 'q"\\', "門口", "null", "gate", "gate", "gate-2", "Gate"]
    written = imported(tmp_path, table(*((name, f"rtsp://u:p{n}@c/1") for n, name in enumerate(names))))
    names[9] = "gate-3"
    assert list(written.sources()) == names
    assert len(set(written.sources().values())) == len(names)
    assert all(isinstance(rig["name"], str) for rig in yaml.safe_load(written.text)["rigs"])


@given(st.lists(st.text(st.characters(exclude_categories=["Cs"], exclude_characters='\0",')), max_size=3))
def test_any_name_gives_a_valid_config(tmp_path_factory, names):
    names = [f"x{name}" for name in names] + [
        "..",
        "y" * 300,
        "y" * 301,
        "see rtsp://u:Zq Zq@c/1",
        "a\x1b[2J",
    ]
    rows = [
        (name.replace("\n", " ").replace("\r", " "), url) for name in names for url in ("rtsp://c/1", "?")
    ]
    written = imported(tmp_path_factory.mktemp("any"), table(*rows), name="a.csv")
    assert len(written.sources()) == len(names)
    assert not written.shows("Zq")
    assert not written.shows("\x1b")


def test_the_command_writes_a_file_that_check_takes_and_never_replaces_one_unasked(tmp_path):
    source, out = tmp_path / "cameras.csv", tmp_path / "rigwatch.yaml"
    source.write_text(table(("door", "rtsp://me:hunter2@c.example/1")))
    out.write_text("mine")
    refused = rigwatch("import", source, "--out", out)
    assert (refused.returncode, out.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    assert rigwatch("import", source, "--out", source, "--force").returncode == 2
    done = rigwatch("import", source, "--out", out, "--force")
    assert (done.returncode, done.stdout) == (0, "")
    assert "DOOR_PASSWORD  the password of door" in done.stderr
    assert rigwatch("check", out, env={"DOOR_PASSWORD": "a@b/c"}).stdout.startswith("door (")
    kept = out.read_text()
    source.write_text("nothing")
    assert rigwatch("import", source, "--out", out, "--force").returncode == 2
    assert out.read_text() == kept
