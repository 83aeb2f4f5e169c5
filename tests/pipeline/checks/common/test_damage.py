"""Loss that no decoder reports, in codecs that do not number their pictures."""

import io

import av
import pytest

from rigwatch.agent.tools.drill.scene import Recording
from rigwatch.agent.tools.drill.trial import run_recording
from tests.support.video import clip_bytes, live_scene

FPS = 10  # With a keyframe every 20 pictures.


def opening_door(picture, time):
    """It opens or shuts just at the pictures that are lost, so the decoder never sees that."""
    picture = picture.copy()
    if 14.35 < time < 18.35:
        picture[60:120, 140:170] //= 3
    return picture


def smeared(*times):
    """As a relay that decodes a lossy stream passes it on: one row repeated down to the bottom."""
    for number, picture in enumerate(live_scene(26, FPS)):
        if any(0 <= number / FPS - time < 0.6 for time in times):
            picture[120:] = picture[120]
        yield picture


def faults(folder, pictures, lost=(), **encoding):
    whole = clip_bytes(pictures, "nut", fps=FPS, **encoding)
    with av.open(io.BytesIO(whole)) as source, av.open(folder / "clip.nut", "w") as clip:
        stream = clip.add_stream_from_template(source.streams.video[0])
        for number, packet in enumerate(source.demux(video=0)):
            if packet.size and number not in lost:
                packet.stream = stream
                clip.mux(packet)
    outcome = run_recording(Recording("yard", "camera", {"yard": str(folder / "clip.nut")}))
    return [incident.fault for incident in outcome.incidents]


def test_two_gaps_are_loss_if_their_smears_snap_back(tmp_path):
    assert faults(tmp_path, live_scene(26, FPS, change=opening_door), (144, 184), codec="mpeg4") == [
        "corrupt"
    ]


def test_two_gaps_are_loss_if_a_keyframe_is_overdue_after_each(tmp_path):
    assert faults(tmp_path, live_scene(26, FPS), (140, 200), codec="mpeg4") == ["corrupt"]


@pytest.mark.parametrize(("lost", "expected"), [((144, 184), []), ((144, 164, 184), ["corrupt"])])
def test_it_takes_three_gaps_that_leave_no_trace(tmp_path, lost, expected):
    assert faults(tmp_path, live_scene(26, FPS), lost, codec="mjpeg", pix_fmt="yuvj420p") == expected


@pytest.mark.parametrize(("times", "expected"), [((14,), []), ((14, 17, 20), ["corrupt"])])
def test_smears_that_were_encoded_again_are_loss_if_they_recur(tmp_path, times, expected):
    assert faults(tmp_path, smeared(*times)) == expected
