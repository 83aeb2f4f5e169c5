"""What cannot be run here is held to its schema or its linter."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from rigwatch.agent.commands.watch import command as watch
from rigwatch.agent.config.loading import load_config
from tests.support import needs
from tests.support.prometheus import DEPLOY, RULES, run_tool

BIN = Path(sys.executable).parent
KUBERNETES = DEPLOY / "kubernetes"


def documents(path):
    return list(yaml.safe_load_all(path.read_text()))


def test_the_rules_pass_their_unit_tests():
    run_tool("promtool", "test", "rules", RULES.with_name("rules.test.yml"))


def test_the_prometheus_and_alertmanager_examples_are_valid():
    run_tool("promtool", "check", "config", RULES.with_name("prometheus.yml"))
    run_tool("amtool", "check-config", DEPLOY / "alertmanager/alertmanager.yml")


def test_the_dockerfile_passes_hadolint():
    run_tool(BIN / "hadolint", DEPLOY / "Dockerfile")


def test_the_compose_file_follows_its_schema_and_mounts_what_exists():
    run_tool(BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yml")
    services = documents(DEPLOY / "compose.yml")[0]["services"].values()
    assert all(
        (DEPLOY / volume.split(":")[0]).is_dir() for each in services for volume in each.get("volumes", ())
    )
    assert all(port.startswith("127.0.0.1:") for each in services for port in each["ports"])


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "rigwatch.service"
    unit.write_text((DEPLOY / "systemd/rigwatch.service").read_text().replace("/opt/rigwatch/bin", str(BIN)))
    verified = subprocess.run(
        [needs.program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert (verified.returncode, "rigwatch" in verified.stderr) == (0, False), verified.stderr
    run_tool("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
    lines = set(unit.read_text().splitlines())
    assert {"DeviceAllow=char-video4linux rw", "SupplementaryGroups=video"} <= lines
    assert "PrivateDevices=yes" not in lines


def test_the_statefulset_follows_its_schema_and_fits_the_rest():
    service, statefulset = documents(KUBERNETES / "statefulset.yml")
    for resource in (service, statefulset):
        kubernetes_validate.validate(resource, "1.32", strict=True)
    pod = statefulset["spec"]["template"]
    [container], [monitor] = pod["spec"]["containers"], documents(KUBERNETES / "podmonitor.yml")
    assert container["args"][-1].endswith(f"/{statefulset['spec']['replicas']}")
    assert monitor["spec"]["selector"]["matchLabels"].items() <= pod["metadata"]["labels"].items()
    assert monitor["spec"]["podMetricsEndpoints"][0]["port"] == container["ports"][0]["name"]
    assert documents(KUBERNETES / "rules.yml")[0]["spec"] == documents(RULES)[0]
    watch.make_context("watch", [word.replace("$(POD_INDEX)", "2") for word in container["args"][1:]])


def test_the_example_config_suits_both_the_schema_and_the_agent(monkeypatch):
    monkeypatch.setenv("LOBBY_PASSWORD", "secret")
    schema, [config] = (
        json.loads((DEPLOY / "config.schema.json").read_text()),
        documents(KUBERNETES / "config.yml"),
    )
    jsonschema.validate(config, schema)
    assert [rig.name for rig in load_config(KUBERNETES / "config.yml").rigs] == ["lobby"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"defaults": {"hold_second": 5}}, schema)
