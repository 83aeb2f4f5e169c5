"""The demo under a real Prometheus and Alertmanager. These tests share one run of it."""

import json
import re
from types import SimpleNamespace

import pytest

from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.catalog.kinds import KINDS
from tests.support.agent import Agent
from tests.support.prometheus import DEPLOY, Alertmanager, Prometheus, Receiver, check_metrics, wait_for

DASHBOARDS = sorted((DEPLOY / "grafana/dashboards").glob("*.json"))
MAX_WAIT_SECONDS = 240

pytestmark = pytest.mark.timeout(600)


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("monitoring")
    with (
        Receiver() as receiver,
        Alertmanager(folder, receiver.url) as alertmanager,
        Agent(folder, command="demo") as agent,
        Prometheus(folder, agent.address, alertmanager) as prometheus,
    ):
        yield SimpleNamespace(receiver=receiver, agent=agent, prometheus=prometheus)


def filled(text, values):
    return re.sub(r"\$([a-z_]+)", lambda match: values[match[1]], text)


def choices(prometheus, variables, values):
    """Every way to set a dashboard's variables, as Grafana would offer them."""
    if not variables:
        yield values
        return
    variable, *rest = variables
    query = filled(variable["query"], values)
    if match := re.fullmatch(r"label_values\((.*), (\w+)\)", query):
        series, label = match.groups()
    else:
        series, label = query.removeprefix("query_result"), re.match(r"/(\w+)=", variable["regex"])[1]
    options = {labels[label] for labels, _ in prometheus.query(series)}
    assert options or variable["name"] != "agent_url"
    for option in [variable["allValue"]] if variable.get("includeAll") else sorted(options):
        yield from choices(prometheus, rest, values | {variable["name"]: option})


def is_starved(prometheus):
    """Whether a rig of several cameras has had to fall back to keyframes for a whole half minute."""
    several = 'rigwatch_rig_info{kind=~"rig|stereo|stereo360"}'
    return prometheus.query(f"min_over_time(rigwatch_keyframes_only[30s]) == 1 and on (rig) {several}")


def test_a_fault_travels_to_a_receiver_and_resolves(stack):
    """Any of the demo's faults will do: which comes first depends on the machine's load."""
    resolved = wait_for(lambda: stack.receiver.alerts("resolved"), MAX_WAIT_SECONDS)[0]
    labels, notes = resolved["labels"], resolved["annotations"]
    assert labels in [alert["labels"] for alert in stack.receiver.alerts("firing")]
    assert notes["summary"].startswith(labels["rig"])
    assert notes["summary"].endswith(FAULTS[labels["fault"]].summary)
    incidents = stack.agent.rigs()[labels["rig"]]["incidents"]
    ended = [each for each in incidents if each["end"] is not None]
    assert (labels["fault"], labels.get("camera")) in [(each["fault"], each["camera"]) for each in ended]
    assert f"<h1>{labels['rig']}</h1>" in stack.agent.get(notes["rig_url"].removeprefix(stack.agent.url))


@pytest.mark.parametrize("path", DASHBOARDS, ids=lambda path: path.stem)
def test_every_query_of_a_dashboard_returns_data(stack, path):
    dashboard = json.loads(path.read_text("utf-8"))
    variables = [each for each in dashboard["templating"]["list"] if each["type"] == "query"]
    empty = {target["expr"] for panel in dashboard["panels"] for target in panel.get("targets", ())}
    assert empty

    def all_have_answered():
        for values in choices(stack.prometheus, variables, {"__rate_interval": "20s"}):
            # The subquery looks back as a panel's time range does.
            recent = {each: f"last_over_time(({filled(each, values)})[10m:2s])" for each in empty}
            empty.difference_update(each for each, query in recent.items() if stack.prometheus.query(query))
        if empty and all("sync_offset" in each for each in empty) and is_starved(stack.prometheus):
            pytest.skip("all but the sync offset answered, which needs more CPU than the demo is getting")
        return not empty

    try:
        wait_for(all_have_answered, MAX_WAIT_SECONDS)
    except AssertionError:
        pytest.fail(f"no data for {empty}")


def test_promtool_accepts_the_series_of_all_kinds(stack):
    assert {rig["kind"] for rig in stack.agent.rigs().values()} == set(KINDS)
    check_metrics(stack.agent.get("/metrics"))


def test_every_kind_has_its_page_and_its_own_picture(stack):
    for name, rig in stack.agent.rigs().items():
        has_own_picture = "show=illustration" in stack.agent.get(f"/?rig={name}")
        assert has_own_picture == (rig["kind"] != "camera")
        if has_own_picture:
            route = f"/ui/picture?rig={name}&show=illustration"
            stack.agent.wait_for(lambda route=route: stack.agent.request(route)[1].startswith(b"\xff\xd8"))
