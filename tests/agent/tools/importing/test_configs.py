import subprocess

import pytest

from rigwatch.pipeline.core.errors import InputError
from tests.support import needs
from tests.support.importing import imported

FRIGATE = """
mqtt:
  host: broker.example
  user: frigate
  password: br0ker/pw
go2rtc:
  streams:
    door:
      - rtsp://admin:hunter2@10.0.0.5/main#backchannel=0
      - "ffmpeg:door#audio=opus"
    door_sub: rtsp://admin:hunter2@10.0.0.5/sub
    yard: "ffmpeg:http://10.0.0.6/flv?app=bcs&user=admin&password=yard-pw#video=copy#audio=opus"
    drive: rtsp://admin:hunter2@10.0.0.7/main
    drive_sub: rtsp://admin:hunter2@10.0.0.7/sub
    shed: rtsp://admin:hunter2@10.0.0.8:554/1
    doorbell_chime: rtsp://10.0.0.20/1
x-usual: &usual
  detect: {width: 640}
cameras:
  door:
    <<: *usual
    ffmpeg:
      inputs:
        - {path: "rtsp://127.0.0.1:8554/door", roles: [record]}
        - {path: "rtsp://127.0.0.1:8554/door_sub?video", roles: [audio, detect]}
  yard:
    ffmpeg: {inputs: [{path: "rtsp://localhost:8554/yard", roles: [detect]}]}
  drive:
    ffmpeg: {inputs: [{path: "rtsp://127.0.0.1:8554/drive", roles: [detect, record]}]}
  shed:
    ffmpeg: {inputs: [{path: "rtsp://admin:hunter2@10.0.0.8/1"}]}
  dome:
    onvif: {host: 10.0.0.9, password: onvif-pw, autotracking: {enabled: True}}
    ffmpeg:
      input_args: preset-rtsp-udp
      inputs:
        - path: rtsp://{FRIGATE_USER}:{FRIGATE_PASSWORD}@10.0.0.9/main
          roles: [record]
        - path: rtsp://{FRIGATE_USER}:{FRIGATE_PASSWORD}@10.0.0.9/sub
          roles: [detect]
  attic:
    enabled: False
    ffmpeg: {inputs: [{path: "rtsp://admin:attic-pw@10.0.0.10/1"}]}
  cellar:
    ffmpeg: {inputs: [{path: "srt://10.0.0.11:9000?passphrase=cellar-pw"}]}
  empty:
"""
HARD = "p@ss:w/rd#?$ &'\"{é}%"
ESCAPED = "p%40ss:w%2Frd%23%3F%24%20%26%27%22%7B%C3%A9%7D%25"


def frigate_with(path, more=""):
    return f"{more}\ncameras:\n  door:\n    ffmpeg:\n      inputs:\n        - path: {path}\n"


def test_frigate_is_read_by_its_small_restreams(tmp_path):
    written = imported(tmp_path, FRIGATE)
    assert written.sources(FRIGATE_USER="me", FRIGATE_PASSWORD=HARD) == {
        "door": "rtsp://127.0.0.1:8554/door_sub",
        "yard": "rtsp://127.0.0.1:8554/yard",
        "drive": "rtsp://127.0.0.1:8554/drive_sub",
        "shed": "rtsp://127.0.0.1:8554/shed",
        "dome": f"rtsp://me:{ESCAPED}@10.0.0.9/sub",
    }
    assert set(written.skipped) == {"attic", "cellar", "empty", "doorbell_chime"}
    assert "disabled" in written.skipped["attic"]
    assert "SRT" in written.skipped["cellar"]
    assert not any(map(written.shows, ["hunter2", "-pw", "br0ker"]))
    rigs = written.load().rigs
    assert [rig.name for rig in rigs if rig.settings.free_to_move] == ["dome"]
    assert [rig.name for rig in rigs if rig.streams[0].rtsp_transport == "udp"] == ["dome"]


def test_direct_reads_the_cameras_with_one_variable_for_one_password(tmp_path):
    written = imported(tmp_path, FRIGATE, "--direct")
    sources = written.sources(CAMERA_PASSWORD="one", YARD_PASSWORD="two")
    assert sources["door"] == "rtsp://admin:one@10.0.0.5/sub"
    assert sources["shed"] == "rtsp://admin:one@10.0.0.8:554/1"
    assert sources["yard"] == "http://10.0.0.6/flv?app=bcs&user=admin&password=two"
    assert not any(map(written.shows, ["hunter2", "-pw"]))


def test_a_small_restream_wins_over_a_camera_that_frigate_reads_itself(tmp_path):
    more = "go2rtc: {streams: {door_sub: 'rtsp://10.0.0.5/sub'}}"
    for host, source in {"10.0.0.5": "127.0.0.1:8554/door_sub", "10.0.0.6": "10.0.0.6/main"}.items():
        written = imported(tmp_path, frigate_with(f"rtsp://{host}/main", more))
        assert written.sources() == {"door": f"rtsp://{source}"}


def test_a_relay_elsewhere_with_its_own_port_and_login(tmp_path):
    more = "mqtt: {host: localhost}\ngo2rtc:\n  rtsp: {listen: ':9554', username: a b, password: relay-pw}\n"
    content = frigate_with(
        "rtsp://127.0.0.1:9554/door", more + "  streams: {door: 'tapo://cloud-pw@10.0.0.5'}"
    )
    written = imported(tmp_path, content, "--relay", "nvr.example")
    assert written.sources(DOOR_PASSWORD="x") == {"door": "rtsp://a%20b:x@nvr.example:9554/door"}
    assert written.load().mqtt.address.host == "nvr.example"
    assert not written.shows("-pw")
    moved = imported(tmp_path, content, "--relay", "[fd00::1]:18554", "--direct")
    assert moved.sources(DOOR_PASSWORD="x") == {"door": "rtsp://a%20b:x@[fd00::1]:18554/door"}


@pytest.mark.parametrize(
    ("path", "values", "source"),
    [
        ("{FRIGATE_URL}", {"FRIGATE_URL": "rtsp://c.example/1"}, "rtsp://c.example/1"),
        ("'{FRIGATE_URL}/sub'", {"FRIGATE_URL": "rtsp://c.example"}, "rtsp://c.example/sub"),
        ("rtsp://{FRIGATE_H}:{FRIGATE_P}/1", {"FRIGATE_H": "c", "FRIGATE_P": "5"}, "rtsp://c:5/1"),
        ("rtsp://{FRIGATE_LOGIN}@c.example/1", {"FRIGATE_LOGIN": "a:b#"}, "rtsp://a:b%23@c.example/1"),
        ("http://c.example/v?pwd={FRIGATE_P}&n=1", {"FRIGATE_P": "x"}, "http://c.example/v?pwd=x&n=1"),
        ("/dev/video0", {}, "/dev/video0"),
    ],
)
def test_a_placeholder_can_stand_anywhere(tmp_path, path, values, source):
    written = imported(tmp_path, frigate_with(path))
    assert written.variables == list(values)
    assert written.sources(**values) == {"door": source}


def test_the_broker_is_carried_over_and_notification_is_one_flag(tmp_path):
    config = imported(tmp_path, FRIGATE, "--notify").load(
        MQTT_PASSWORD=HARD, RIGWATCH_NOTIFY_URL="json://127.0.0.1:9/hook"
    )
    broker = config.mqtt.address
    assert (broker.host, broker.port, broker.user, broker.password) == (
        "broker.example",
        1883,
        "frigate",
        HARD,
    )
    assert [url.get_secret_value() for url in config.notify] == ["json://127.0.0.1:9/hook"]
    assert config.notify_pictures
    assert config.state_dir == tmp_path / "rigwatch-state"
    assert {rig.settings.rate for rig in config.rigs} == {"auto"}
    plain = imported(tmp_path, FRIGATE).load()
    assert (plain.notify, plain.notify_pictures) == ((), False)


def test_a_broker_with_tls_keeps_its_certificates(tmp_path):
    (tmp_path / "ca.crt").touch()
    more = f"mqtt: {{host: b.example, port: 8883, tls_ca_certs: {tmp_path}/ca.crt}}"
    unreadable = imported(tmp_path, frigate_with("rtsp://c/1", more))
    assert unreadable.load().mqtt.ca_file is None
    assert "tls_ca_certs cannot be read" in unreadable.report
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=ca -keyout ca.key -out ca.crt"
    subprocess.run(
        [needs.program("openssl"), *request.split()], cwd=tmp_path, check=True, capture_output=True
    )
    broker = imported(tmp_path, frigate_with("rtsp://c/1", more)).load().mqtt
    assert (broker.address.tls, broker.address.port, broker.ca_file) == (True, 8883, tmp_path / "ca.crt")


@pytest.mark.parametrize("section", ["{enabled: false, host: b}", "{host: b, port: many}", "[]", ""])
def test_a_broker_that_is_off_or_unfit_is_left_out(tmp_path, section):
    assert imported(tmp_path, frigate_with("rtsp://c/1", f"mqtt: {section}")).load().mqtt is None


def test_without_the_mqtt_extra_the_broker_is_commented_out(tmp_path, monkeypatch):
    monkeypatch.setattr("rigwatch.agent.tools.importing.writer.find_spec", lambda name: None)
    written = imported(tmp_path, FRIGATE)
    assert written.load().mqtt is None
    assert "#   url: mqtt://frigate:${MQTT_PASSWORD}@broker.example:1883" in written.text
    assert "[mqtt]" in written.report


GO2RTC = """
${MORE:}
rtsp:
  listen: "10.0.0.2:8555"
  username: ${RTSP_USER:admin}
  password: ${RTSP_PASS:default-pw}
streams:
  hall_main: rtsp://a:hall-pw@10.0.0.5/main
  hall_sub:
    - isapi://a:hall-pw@10.0.0.5
    - rtsp://a:hall-pw@10.0.0.5/sub#transport=ws://a:hall-pw@10.0.0.5/ws
  hall_h264: ffmpeg:hall_main#video=h264#hardware
  stairs_high: rtsp://10.0.0.6/1
  stairs_low: rtsp://10.0.0.7/1
  "Back Yard #2": {url: "rtsp://10.0.0.9/1"}
  unifi: rtspx://10.0.0.1:7441/AbCdEfGhIjKlMnOp
  pi: exec:libcamera-vid --key exec-pw -o -
  radio: rtsp://10.0.0.8/1#media=audio
  phone:
"""


def test_go2rtc_gives_each_camera_once(tmp_path):
    written = imported(tmp_path, GO2RTC)
    names = {"hall": "hall_sub", "Back Yard #2": "Back%20Yard%20%232"}
    assert written.sources(RTSP_USER="u", RTSP_PASS="p") == {
        name: f"rtsp://u:p@10.0.0.2:8555/{names.get(name, name)}"
        for name in ["hall", "stairs_high", "stairs_low", "Back Yard #2", "unifi", "pi", "phone"]
    }
    assert set(written.skipped) == {"hall_main", "hall_h264", "radio"}
    assert not written.shows("-pw")


def test_go2rtc_without_its_rtsp_server_gives_the_cameras_urls(tmp_path):
    written = imported(tmp_path, GO2RTC.replace("10.0.0.2:8555", ""))
    sources = written.sources(HALL_PASSWORD="p", UNIFI_TOKEN="t")
    assert (sources["hall"], sources["unifi"]) == ("rtsp://a:p@10.0.0.5/sub", "rtsps://10.0.0.1:7441/t")
    assert {"pi", "phone"} < set(written.skipped)
    assert not any(map(written.shows, ["-pw", "AbCd"]))


MEDIAMTX = """
pathDefaults:
  sourceOnDemand: yes
paths:
  site/gate:
    source: rtsp://a:gate-pw@10.0.0.5/1
  drone:
  pi: {source: rpiCamera}
  old: {source: redirect, sourceRedirect: /drone}
  "~^cam(.+)$": {source: "rtsp://a:any-pw@10.0.0.$G1/1"}
  all_others:
"""


def test_mediamtx_paths_are_read_from_the_relay(tmp_path):
    written = imported(tmp_path, MEDIAMTX)
    assert written.sources() == {
        name: f"rtsp://127.0.0.1:8554/{name}" for name in ("site/gate", "drone", "pi")
    }
    assert set(written.skipped) == {"old", "~^cam(.+)$", "all_others"}
    assert "nothing publishes to it.\n" in written.text
    assert written.variables == []
    assert not written.shows("-pw")


USERS = """authInternalUsers:
- {user: any, permissions: [{action: api}, {action: read, path: drone}]}
- {user: boss, pass: boss-pw, permissions: [{action: publish}, {action: read}]}
- {user: viewer, pass: %s, permissions: [{action: read, path: "~^site/"}]}
"""


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        ("rtspAddress: 0.0.0.0:554", "rtsp://127.0.0.1:554/site/gate"),
        ("rtspEncryption: strict", "rtsps://127.0.0.1:8322/"),
        ("rtsp: no", "rtsp://a:SITE_GATE_PASSWORD@10.0.0.5/1"),
        (USERS % "view-pw", "rtsp://viewer:SITE_GATE_PASSWORD@127.0.0.1:8554/"),
        (USERS % "'sha256:hash-pw='", "rtsp://viewer:MEDIAMTX_PASSWORD@"),
        ("authMethod: http", "rtsp://MEDIAMTX_USER:MEDIAMTX_PASSWORD@"),
        ("authMethod: http\nauthHTTPExclude: [{action: read}]", "rtsp://127.0.0.1:8554/"),
    ],
)
def test_mediamtx_is_reached_as_it_is_set_up(tmp_path, settings, start):
    written = imported(tmp_path, settings + MEDIAMTX)
    assert written.sources()["site/gate"].startswith(start)
    assert not written.shows("-pw")


def test_a_config_in_json_or_utf16_reads_the_same(tmp_path):
    assert imported(tmp_path, FRIGATE.replace("\n", "\r\n"), encoding="utf-16").text == (
        imported(tmp_path, FRIGATE).text
    )
    assert list(imported(tmp_path, '{"streams": {"a": ["rtsp://c/1"]}}').sources()) == ["a"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("cameras:\n  a: [rtsp://u:hunter2@c/1\n", "line 2: this is not valid YAML"),
        ("cameras: [1, 2]", "no camera"),
        ("paths:\n  all_others:\n", "all_others: it is a pattern"),
        ("rigs: [{name: a}]", "rigwatch config already"),
        ("services: {}", "no `cameras`"),
        ("", "no `cameras`"),
    ],
)
def test_a_config_without_cameras_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        imported(tmp_path, content, name="config.yml")
    assert "hunter2" not in str(refusal.value)
