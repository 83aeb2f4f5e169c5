import pytest

from rigwatch.agent.config.loading import load_config
from rigwatch.exporters.mqtt.broker import Address
from rigwatch.exporters.schedule import Window, parse_zone
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.core.errors import InputError

RIGS = "rigs: [{name: a, source: 'rtsp://a.example/1'}, {name: b, source: 'rtsp://b.example/1', mute: []}]\n"


def load(folder, text, name="rigwatch.yml"):
    (folder / name).write_text(text + "\n" + RIGS)
    return load_config(folder / name)


def test_a_schedule_is_a_default_that_a_rig_can_replace(tmp_path):
    night = "{Faults: [Dark, low-fps], days: Mon-Tue, hours: 19:00-07:00, timezone: Asia/Tokyo}"
    a, b = load(tmp_path, f"defaults:\n  mute:\n    - {night}\n    - days: [sat, sun]").rigs
    assert a.mute == (
        Window({"dark", "low_fps"}, {0, 1}, (1140, 420), parse_zone("Asia/Tokyo")),
        Window(set(FAULTS), {5, 6}, (0, 1440)),
    )
    assert b.mute == ()


def test_a_broker_takes_any_password_and_each_config_is_an_agent_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("SECRET", "hush/?#@:")
    text = "mqtt: {url: 'MQTTS://me:${SECRET}@Broker.example'}\nnotify: [json://me:hush@127.0.0.1]"
    config = load(tmp_path, text)
    assert config.mqtt.address == Address("broker.example", 8883, True, "me", "hush/?#@:")
    assert load(tmp_path, text).mqtt.agent == config.mqtt.agent != load(tmp_path, text, "b.yml").mqtt.agent
    assert "hush" not in repr(config)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("notify: [nfty://hush]", "line 1: notify: Apprise cannot use this URL"),
        ("notify: [tgram://hush]", "line 1: notify: Apprise cannot use this URL"),
        ("notify: ntfy://hush", "it must be a list"),
        ("webhooks: ['http://a.example:99999/hush']", "the port of this URL is not valid"),
        ("mqtt: {url: 'mqtt://me:hush/x@a.example'}", "mqtt.url: it must be mqtt://"),
        ("mqtt: {url: 'ws://me:hush@a.example'}", "mqtt.url: it must be mqtt://"),
        ("mqtt: {url: 'mqtt://a.example', topic: 'a/#'}", "mqtt.topic: it takes letters"),
        ("mqtt: {url: 'mqtts://a.example', ca_file: none.pem}", "none.pem cannot be read"),
        ("defaults: {mute: [{faults: [drak]}]}", "did you mean 'dark'"),
        ("defaults: {mute: [{hour: 1-2}]}", "did you mean 'hours'"),
        ("defaults: {mute: [{timezone: ../Berlin}]}", "no such time zone"),
    ],
)
def test_a_mistake_is_named_and_no_secret_shown(tmp_path, caplog, text, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        load(tmp_path, text)
    assert "hush" not in str(refusal.value) + caplog.text
