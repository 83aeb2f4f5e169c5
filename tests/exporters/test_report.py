import math
import re

from rigwatch.exporters.report import MAX_BUCKETS, Recording, RigResult, render_report
from rigwatch.pipeline.core.readings import Sample, Stretch
from tests.support.fleet import ODD_NAME, camera_status, rig_report


def record(points, camera="a"):
    recording = Recording()
    for time, value in points:
        recording.add(Sample(time, camera, {"quality": value}, {"quality": value}))
    return recording


def test_a_long_recording_is_bounded_and_keeps_a_short_dip():
    points = [(step / 2, 0.1 if step == 12345 else 0.8 + 0.01 * math.sin(step)) for step in range(40000)]
    trace = record(points).traces("a")["quality"]
    assert MAX_BUCKETS // 2 <= len(trace) <= 2 * MAX_BUCKETS
    assert points[12345] in trace
    assert trace == sorted(trace)


def test_an_outage_is_a_gap():
    trace = record([(0, 1), (1, 1), (30, 1)]).traces("a")["quality"]
    assert [math.isnan(value) for _, value in trace] == [False, False, True, False]


def test_the_report_needs_no_other_file_and_keeps_names_as_text():
    cameras = {ODD_NAME: camera_status("blurred"), "b": camera_status("down", reason="Gone \udcff.")}
    extras = {"pairs": {(ODD_NAME, "b"): {"miqm": 0.7}}, "stretches": {"best": (Stretch(1, 5, 0.9),)}}
    status = rig_report(ODD_NAME, kind="rig", cameras=cameras, **extras).status
    result = RigResult(status, record([(0, 1), (1, 0.5)], ODD_NAME), lambda _: {"during": b"jpeg"}, b"jpeg")
    html = render_report([result, result]).encode().decode()
    assert "<script" not in html
    assert html.count("data:image/jpeg;base64,anBlZw==") == 6
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', html))
    assert set(re.findall(r'href="#([^"]*)', html)) <= set(re.findall(r' id="([^"]*)', html))


def test_the_report_gives_clarity_and_why_it_is_low():
    cameras = {"a": camera_status(measures={"clarity": 0.312}, notes=("The picture is soft.",))}
    html = render_report([RigResult(rig_report("a", cameras=cameras).status, Recording(), lambda _: {})])
    assert "clarity 0.31" in html and "The picture is soft." in html
