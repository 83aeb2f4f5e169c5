import json

import pytest
import yaml

from deploy.generate import ROOT, generated_files
from deploy.generate.thresholds import thresholds_of
from rigwatch.pipeline.catalog.faults import FAULTS
from tests.support.prometheus import RULES

FILES = generated_files()
DASHBOARDS = [json.loads(text) for path, text in FILES.items() if path.parent.name == "dashboards"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_committed_file_is_current(path):
    is_current = path.read_text("utf-8") == FILES[path]
    assert is_current, "run `make generate`"


def test_every_fault_has_a_rule_and_every_rule_a_runbook_entry():
    rules = [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]]
    runbook = (ROOT / "docs/reference/faults.md").read_text("utf-8")
    assert {f'rigwatch_fault{{fault="{name}"}} == 1' for name in FAULTS} <= {
        rule["expr"].partition(" unless ")[0] for rule in rules
    }
    assert all(rule["alert"] in runbook and rule["annotations"]["runbook"] in runbook for rule in rules)


@pytest.mark.parametrize("dashboard", DASHBOARDS, ids=lambda dashboard: dashboard["uid"])
def test_panels_fit_the_grid_and_do_not_overlap(dashboard):
    cells = [
        (box["x"] + x, box["y"] + y)
        for box in (panel["gridPos"] for panel in dashboard["panels"])
        for x in range(box["w"])
        for y in range(box["h"])
    ]
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) < 24


def test_a_check_that_is_named_after_its_fault_documents_its_own_constants():
    assert "Limit seconds: 12.0. The delay that is a fault." in thresholds_of("delay")[0]
