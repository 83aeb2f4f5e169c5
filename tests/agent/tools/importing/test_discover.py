import socket
import subprocess
import sys
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml

from rigwatch.pipeline.core.errors import InputError
from tests.support import needs
from tests.support.importing import Written, rigwatch
from tests.support.onvif_camera import OnvifCamera, Profile

PASSWORD = "Zq@/#<&Zq"
LOGIN = {"user": "admin", "password": PASSWORD}


@pytest.fixture(autouse=True)
def _extra():
    if not find_spec("onvif"):
        needs.missing("the extra onvif")


def discovered(folder, host, *more, password=None):
    """A host is always given, so that no multicast is sent."""
    env = {"ONVIF_USER": "admin" if password else None, "ONVIF_PASSWORD": password}
    return Written(folder, "discover", host, *more, env=env)


@pytest.mark.parametrize(
    "quirks",
    [
        {},
        {"clock_ahead": timedelta(days=-9000)},
        {"http_digest": True},
        {"unknown": ("GetCapabilities", "GetSystemDateAndTime")},
        {"inner_place": "127.0.0.9:1"},
        {"uri": "rtsp://admin:ZqOther@0.0.0.0:554/{token}"},
    ],
    ids=str,
)
def test_a_camera_gives_its_small_stream_with_the_password_as_a_variable(tmp_path, quirks):
    with OnvifCamera(**LOGIN, **quirks) as camera:
        written = discovered(tmp_path, camera.place, password=PASSWORD)
    assert written.sources(ONVIF_PASSWORD=PASSWORD) == {
        "Front Door 127.0.0.1": "rtsp://admin:Zq%40%2F%23%3C%26Zq@127.0.0.1:554/sub"
    }
    assert not written.shows("Zq")


def test_a_password_in_the_path_is_left_out(tmp_path):
    with OnvifCamera(**LOGIN, uri="rtsp://{host}/user=admin_password=ZqHash_channel=1") as camera:
        written = discovered(tmp_path, f"http://{camera.place}/onvif/device_service", password=PASSWORD)
    assert len(written.variables) == 2
    assert not written.shows("Zq")


def test_a_recorder_gives_one_camera_for_each_video_source(tmp_path):
    profiles = [
        *(
            Profile("a-main", 2560, 1440, "a"),
            Profile("a-sub", 704, 480, "a"),
            Profile("a-tiny", 160, 90, "a"),
        ),
        *(Profile("b-jpeg", 640, 360, "b", "JPEG"), Profile("b-main", 1280, 720, "b")),
        *(Profile("c-main", 1280, 720, "c"), Profile("c-sub", 640, 360, "c"), Profile("d", 640, 360, "d")),
    ]
    with OnvifCamera(profiles=profiles, unknown=("c-sub", "d", "GetScopes")) as recorder:
        written = discovered(tmp_path, recorder.place)
    assert written.sources() == {
        f"M1 127.0.0.1 {number}": f"rtsp://127.0.0.1:554/{token}"
        for number, token in enumerate(["a-sub", "b-main", "c-main"], 1)
    }
    assert list(written.skipped) == ["M1 127.0.0.1 4"]


def test_each_failure_is_named_and_harms_no_other_camera(tmp_path):
    with (
        OnvifCamera(**LOGIN) as good,
        OnvifCamera(user="admin", password="other") as locked,
        OnvifCamera(user="admin", password="other", http_digest=True) as locked_by_http,
        OnvifCamera(page="<html>Zq") as printer,
        OnvifCamera(profiles=[]) as speaker,
        socket.socket() as closed,
    ):
        closed.bind(("127.0.0.1", 0))
        reasons = {
            locked.place: "refused the user or password",
            locked_by_http.place: "refused the user or password",
            printer.place: "is this its ONVIF port",
            speaker.place: "no video profile",
            f"127.0.0.1:{closed.getsockname()[1]}": "cannot be reached",
        }
        written = discovered(tmp_path, good.place, *reasons, password=PASSWORD)
    assert len(written.sources()) == 1
    assert [place for place, reason in reasons.items() if reason not in written.skipped[place]] == []
    assert not written.shows("Zq")


def test_a_silent_host_is_given_up(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(InputError, match="in time"):
        discovered(tmp_path, f"127.0.0.1:{silent.getsockname()[1]}", "--timeout", 1)


def test_a_missing_login_is_one_line():
    with OnvifCamera(**LOGIN) as camera:
        result = rigwatch("discover", camera.place)
    assert (result.returncode, result.stdout) == (2, "")
    [line] = result.stderr.splitlines()
    assert "give --user" in line


@pytest.mark.parametrize(
    "host", ["admin:Zq@127.0.0.1", "127.0.0.0/24", "127.0.0.1:99999", "rtsp://127.0.0.1"]
)
def test_what_is_no_host_is_refused(tmp_path, host):
    with pytest.raises(InputError, match=r"HOST:PORT|not with the host") as refusal:
        discovered(tmp_path, host)
    assert "Zq" not in str(refusal.value)


def test_multicast_finds_fifty_cameras_that_answer_at_once():
    needs.program("ip")
    apart = [needs.program("unshare"), "-rn"]
    if subprocess.run([*apart, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a network namespace")
    result = subprocess.run(
        [*apart, sys.executable, "-m", "tests.support.onvif_network", "50"],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[4],
    )
    assert result.returncode == 0, result.stderr
    assert yaml.safe_load(result.stdout)["rigs"] == [
        {"name": f"Mock 127.0.1.{n}", "source": f"rtsp://127.0.1.{n}:554/sub"} for n in range(1, 51)
    ]
    assert "Skipped" not in result.stderr
