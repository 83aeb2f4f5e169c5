import math
import threading
import time
from itertools import pairwise

import av
import cv2
import pytest

from rigwatch.agent.live.stream import LiveStream
from rigwatch.agent.sources.source import Source
from tests.support.prometheus import wait_for
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.servers import web_server
from tests.support.video import encode, live_scene, write_clip

SIZE = (160, 90)


def collect(address, count, then=lambda arrivals: None):
    """The first arrivals, each taken as soon as it is announced."""
    zero, arrivals = time.monotonic(), []

    def take():
        arrivals.append(stream.inbox.take())
        then(arrivals)

    stream = LiveStream(Source.parse(str(address)), lambda: time.monotonic() - zero, take)
    stream.start(0.0)
    try:
        wait_for(lambda: len(arrivals) >= count)
    finally:
        stream.stop()
    return stream, arrivals[:count]


def test_a_file_loops_in_real_time_and_its_cut_is_a_break_not_damage(tmp_path):
    stream, arrivals = collect(write_clip(tmp_path / "a.mp4", live_scene(1, size=SIZE), b_frames=2), 25)
    assert [each.frame.time for each in arrivals] == pytest.approx([index / 10 for index in range(25)])
    assert all(each.read_at >= each.frame.time - 0.01 for each in arrivals)
    assert [index for index, each in enumerate(arrivals) if not each.follows] == [0, 10, 20]
    assert not any(packet.damaged for each in arrivals for packet in each.frame.packets)
    assert stream.reconnects == 0 and all(each.frame.arrived is None for each in arrivals)
    wait_for(lambda: not stream.is_reading)


def test_live_hls_is_played_evenly_and_not_in_bursts(tmp_path):
    options = {"hls_time": "2", "hls_list_size": "0"}
    with av.open(str(tmp_path / "s.m3u8"), "w", format="hls", options=options) as container:
        encode(container, live_scene(60, fps=5, size=SIZE), fps=5)
    zero = time.monotonic()

    def answer(request):
        if request.path.endswith(".ts"):
            return "video/mp2t", (tmp_path / request.path[1:]).read_bytes()
        first = math.floor((time.monotonic() - zero) / 2)
        segments = "".join(f"#EXTINF:2,\ns{number}.ts\n" for number in range(first, first + 4))
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-MEDIA-SEQUENCE:{first}\n{segments}"
        return "application/vnd.apple.mpegurl", playlist.encode()

    with web_server(answer) as address:
        stream, (_, *arrivals) = collect(f"http://{address}/live.m3u8", 25)
    steps = [after.frame.time - before.frame.time for before, after in pairwise(arrivals) if after.follows]
    assert len(steps) >= 22 and steps == pytest.approx([0.2] * len(steps))
    assert all(each.read_at >= each.frame.time - 0.01 for each in arrivals)
    assert stream.reconnects == 0


def test_a_snapshot_address_is_not_hammered():
    picture, asked = cv2.imencode(".jpg", next(live_scene(1, size=SIZE)))[1].tobytes(), []
    with web_server(lambda _: asked.append(time.monotonic()) or ("image/jpeg", picture)) as address:
        collect(f"http://{address}/snapshot.jpg", 3)
    assert asked[2] - asked[0] > 0.9


def test_the_burst_after_a_stall_is_spread_out_and_keeps_its_times(tmp_path):
    with RtspServer(a=rtsp_clip(tmp_path / "a.h264", live_scene(1, size=SIZE))) as server:

        def stall_once(arrivals):
            if len(arrivals) == 10:
                server.stall()
                threading.Timer(3, server.resume).start()

        stream, arrivals = collect(server.url("a"), 50, stall_once)
    pairs = list(pairwise(arrivals[10:]))
    assert all(after.follows for _, after in pairs) and stream.reconnects == 0
    assert [after.frame.time - before.frame.time for before, after in pairs] == pytest.approx(
        [0.1] * 39, abs=0.01
    )
    assert max(each.frame.arrived - each.frame.time for each in arrivals) > 2
    late = [each.read_at for each in arrivals if each.read_at - each.frame.time > 0.5]
    assert len(late) > 15 and late[-1] - late[0] > 0.02 * (len(late) - 1)
