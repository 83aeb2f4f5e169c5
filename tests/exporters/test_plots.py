import math
import pickle
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.exporters import wording
from rigwatch.exporters.history import STEPS, History
from rigwatch.exporters.plots import HEIGHT, WIDTH, Axis, plots
from tests.support.fleet import camera_status, rig_report


def reports(**measures):
    return {"a": rig_report("a", cameras={"a": camera_status(measures=measures)})}


def test_history_keeps_the_latest_steps_in_order_and_grows_no_further():
    history, sizes = History(), set()
    for step in range(2 * STEPS + 7):
        history.record(reports(fps=step), 1000 + step)
        sizes.add(len(pickle.dumps(history)) // 100)
    assert history.traces("a", "a") == {"fps": [(1000 + s, s) for s in range(STEPS + 7, 2 * STEPS + 7)]}
    assert len(sizes) <= 2


def test_history_leaves_gaps_and_forgets_a_removed_rig():
    history = History()
    for time, measures in enumerate([{}, {"fps": 5}, {}]):
        history.record(reports(**measures), time)
    assert [math.isnan(value) for _, value in history.traces("a", "a")["fps"]] == [True, False, True]
    history.record({}, 3)
    assert history.traces("a", "a") == {}


def test_a_gap_breaks_the_line():
    [plot] = plots(
        {"quality": [(0, 1), (1, 0.5), (2, math.nan), (4, 0)], "lvi": [(0, math.nan)]}, {}, Axis(0, 4)
    )
    assert plot.path == "M0 0 250 50h0M1000 100h0"


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.sampled_from(["psnr", "roll_degrees"]))
def test_a_line_stays_within_its_plot(values, name):
    [plot] = plots({name: list(enumerate(values))}, {}, Axis(0, len(values) - 1))
    numbers = [float(each) for each in re.findall(r"-?[\d.]+", plot.path.removesuffix("h0"))]
    assert all(0 <= x <= WIDTH for x in numbers[::2])
    assert all(0 <= y <= HEIGHT for y in numbers[1::2])


@pytest.mark.parametrize(
    ("form", "value", "text"),
    [
        (wording.number, -0.00001, "0"),
        (wording.number, 0.00012, "0.0001"),
        (wording.number, 29.97, "30"),
        (wording.number, 12345.6, "12346"),
        (wording.length_of_time, 59.6, "1 min"),
        (wording.length_of_time, 78, "1 min 18 s"),
        (wording.length_of_time, 90000, "1 d 1 h"),
        (wording.position, 59.96, "1:00.0"),
        (wording.position, 3725.5, "1:02:05.5"),
    ],
)
def test_wording(form, value, text):
    assert form(value) == text
