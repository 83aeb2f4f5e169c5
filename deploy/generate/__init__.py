"""Writes the alert rules, dashboards, config schema and reference docs from the tables in the code."""

import json
from pathlib import Path

from deploy.generate import reference, rules
from deploy.generate.dashboards import dashboards
from rigwatch.agent.config.schema import json_schema

ROOT = Path(__file__).parents[2]


def generated_files() -> dict[Path, str]:
    texts = {
        "deploy/config.schema.json": json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n",
        "deploy/prometheus/rules.yml": rules.rule_file(),
        "deploy/kubernetes/rules.yml": rules.kubernetes_rule_file(),
        **{f"deploy/grafana/dashboards/{name}.json": text for name, text in dashboards().items()},
        "docs/reference/settings.md": reference.settings_page(),
        "docs/reference/series.md": reference.series_page(),
        "docs/reference/faults.md": reference.faults_page(),
    }
    return {ROOT / name: text for name, text in texts.items()}
