import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.commands.source_options import rigs_from_options
from rigwatch.agent.secrets import redact, shown
from rigwatch.pipeline.core.errors import InputError

ADDRESSES = [
    "rtsp://viewer:{}@cam.example/stream",
    "rtsp://viewer:{}@cam.example:554",
    "rtsp://cam.example/user=admin_password={}_channel=1",
    "rtmp://cam.example/live/{}",
    "http://cam.example/video?pwd={}",
    "http://cam.example?pwd={}",
    "rstp://viewer:{}@cam.example/stream",
    "srt://cam.example:9000?passphrase={}",
    "rtsp:/viewer:{}@cam.example/stream",
    "rtsp//viewer:{}@cam.example/stream",
    "rtsp;//cam.example/{}",
    "rtsp:\\\\viewer:{}@cam.example",
    "viewer:{}@cam.example/stream",
    "192.0.2.1/live/{}",
    "cam:554/{}",
    "cam/user=admin&password={}",
    "lobby=rtsp://viewer:{}@cam.example/stream",
    "lobby:rtsp://viewer:{}@cam.example/stream",
    '"rtsp://viewer:{}@cam.example/stream"',
]


def everything_shown_of(text):
    try:
        rigs = rigs_from_options([text])
    except InputError as error:
        return str(error)
    return f"{rigs} {[str(source) for source in rigs[0].streams]}"


@pytest.mark.parametrize("address", ADDRESSES)
@given(st.text("@:/?#%=&.[]1a", max_size=4))
def test_no_piece_of_a_password_is_shown(address, signs):
    text = address.format(f"hunter{signs}hunter")
    assert "hunter" not in everything_shown_of(text)
    assert "hunter" not in redact(f"Got unexpected extra argument ({text})")


def test_a_password_whose_at_sign_was_forgotten_is_not_shown():
    assert "hunter" not in everything_shown_of("rtsp://viewer:hunter/cam.example/stream")


def test_what_is_safe_stays_readable():
    assert shown("rtsp://viewer:p@ss@cam.example:554/a?b") == "rtsp://cam.example:554"
    assert shown("clips/2026-01-01 12.30.mp4") == "clips/2026-01-01 12.30.mp4"
    message = "Invalid value for '--listen': '127.0.0.1:80' is taken. Did you mean '--json'? See docs/a.md."
    assert redact(message) == message
    assert redact("No such command 'rtsp://a:b@cam/c'.") == "No such command 'rtsp://cam'."


def test_a_worker_gets_the_whole_address():
    (rig,) = pickle.loads(pickle.dumps(rigs_from_options(["rtsp://a:b@cam.example/c"])))
    assert rig.sources["cam.example"].address == "rtsp://a:b@cam.example/c"
