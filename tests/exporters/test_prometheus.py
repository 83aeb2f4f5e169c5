import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from rigwatch.exporters.exposition import OPENMETRICS, expose
from rigwatch.exporters.fleet import RESERVED_LABELS, AgentHealth
from rigwatch.exporters.prometheus import SnapshotCollector
from rigwatch.exporters.series import AGENT_SERIES, RIG_SERIES
from rigwatch.pipeline.catalog.measures import MEASURES
from tests.support.fleet import ODD_NAME, camera_status, rig_report
from tests.support.prometheus import check_metrics

EVERY_MEASURE = dict.fromkeys([*MEASURES, "ms_ssim"], 0.5)


def scrape(*reports, health=None):
    """The samples as a strict OpenMetrics parser reads them."""
    text = expose(SnapshotCollector(reports, health or AgentHealth()).collect(), OPENMETRICS).decode()
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def values(samples, name, **labels):
    return [s.value for s in samples if s.name == name and labels.items() <= s.labels.items()]


@pytest.fixture
def full_rig():
    cameras = {"a": camera_status(measures=EVERY_MEASURE), ODD_NAME: camera_status("dark")}
    whole = {"measures": EVERY_MEASURE, "faults": {"seam": True}, "measurable": True}
    return rig_report("stage", cameras=cameras, pairs={("a", ODD_NAME): EVERY_MEASURE}, **whole)


def test_promtool_accepts_every_series(full_rig):
    check_metrics(expose(SnapshotCollector([full_rig], AgentHealth()).collect(), "text/plain").decode())


def test_no_two_measures_share_a_series():
    names = [measure.series for measure in MEASURES.values()] + [*RIG_SERIES, *AGENT_SERIES]
    assert len(names) == len(set(names))


def test_series_have_the_labels_that_the_reference_gives(full_rig):
    samples = scrape(replace(full_rig, muted=frozenset({"dark"})), health=AgentHealth(shard=(1, 3)))
    labels = {sample.name: set(sample.labels) for sample in samples}
    for series in (RIG_SERIES | AGENT_SERIES).values():
        assert labels[series.name] == set(series.labels)
    assert all(set(series.labels) <= RESERVED_LABELS for series in RIG_SERIES.values())


def test_the_rig_and_its_overlaps_have_series_of_their_own(full_rig):
    samples = scrape(full_rig)
    assert values(samples, "rigwatch_fault", camera="", fault="seam") == [1]
    assert values(samples, "rigwatch_quality_ratio", camera="") == [0.5]
    assert values(samples, "rigwatch_pair_roll_degrees", pair=f"a/{ODD_NAME}") == [0.5]
    assert values(samples, "rigwatch_fault", camera=ODD_NAME, fault="dark") == [1]
    assert values(samples, "rigwatch_fault", camera="a", fault="dark") == [0]


def test_a_name_outside_the_catalogue_is_a_reference_score():
    camera = camera_status(measures={"ms_ssim": 0.9, "reference_lvi": np.float32(0.5)})
    scores = [
        s for s in scrape(rig_report("a", cameras={"a": camera})) if s.name == "rigwatch_reference_score"
    ]
    assert {s.labels["metric"]: s.value for s in scores} == {"ms_ssim": 0.9, "lvi": 0.5}


def test_a_camera_that_is_down_keeps_no_picture_gauges():
    samples = scrape(rig_report("a", "down", measures={"quality": 0.5}))
    counters = {series.name for series in RIG_SERIES.values() if series.type == "counter"}
    assert {s.name for s in samples if "camera" in s.labels} == {
        "rigwatch_camera_up",
        "rigwatch_fault",
    } | counters
    assert values(samples, "rigwatch_camera_up") == [0]


def test_a_value_that_is_not_finite_is_left_out():
    camera = camera_status(measures={"quality": math.nan, "psnr": math.inf, "zoom": 1.0})
    names = {sample.name for sample in scrape(rig_report("a", cameras={"a": camera}))}
    assert names & {"rigwatch_quality_ratio", "rigwatch_reference_score", "rigwatch_zoom_ratio"} == {
        "rigwatch_zoom_ratio"
    }


@given(st.text(st.characters(codec="utf-8"), min_size=1))
def test_names_and_labels_come_back_as_written(text):
    samples = [s for s in scrape(rig_report(text, labels={"site": text})) if "rig" in s.labels]
    assert {(s.labels["rig"], s.labels["site"]) for s in samples} == {(text, text)}


def test_overload_and_a_refused_reload_show():
    report = replace(rig_report("a"), rate="keyframes", overloaded=True)
    samples = scrape(report, health=AgentHealth(reload_error="line 3: unknown key"))
    assert values(samples, "rigwatch_overloaded") == values(samples, "rigwatch_keyframes_only") == [1]
    assert values(samples, "rigwatch_analysis_rate_hertz") == []
    assert values(samples, "rigwatch_config_last_reload_successful") == [0]
