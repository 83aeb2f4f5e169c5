"""The alert rules: one for each fault, and a few for the agent itself."""

from dataclasses import dataclass
from typing import Any

import yaml

from rigwatch.exporters.wording import alert_name
from rigwatch.pipeline.catalog.faults import FAULTS, Fault

HEADER = "# Written by `make generate`. Do not edit.\n"

_AGENT_URL = (
    """{{ with printf "rigwatch_build_info{instance=%q,external_url!=''}" $labels.instance | query }}"""
    """{{ . | first | label "external_url" }}{{ else }}http://{{ $labels.instance }}{{ end }}/"""
)
_RIG_URL = _AGENT_URL + "?rig={{ $labels.rig | urlquery }}"
_SUBJECT = (
    "{{ $labels.rig }}"
    "{{ if and $labels.camera (ne $labels.camera $labels.rig) }} / {{ $labels.camera }}{{ end }}"
)
_UNLESS_SNOOZED = " unless on (job, instance, rig) rigwatch_snoozed == 1"
_UNLESS_MUTED = " unless on (job, instance, rig, fault) rigwatch_muted"
_KEEP_FIRING = "2m"
"""Long enough for a restart of the agent, during which its series are gone."""
_AGENT = "The agent at {{ $labels.instance }}"


@dataclass(frozen=True)
class Rule:
    name: str
    expression: str
    wait: str | None
    severity: str
    summary: str
    runbook: str
    rig_url: str | None = _AGENT_URL
    keep_firing: str | None = None

    def as_yaml(self) -> dict[str, Any]:
        links = {"rig_url": self.rig_url} if self.rig_url else {}
        return {
            "alert": self.name,
            "expr": self.expression,
            **({"for": self.wait} if self.wait else {}),
            **({"keep_firing_for": self.keep_firing} if self.keep_firing else {}),
            "labels": {"severity": self.severity},
            "annotations": {"summary": self.summary, "runbook": self.runbook, **links},
        }


AGENT_RULES = (
    Rule(
        "RigwatchAgentDown",
        'up == 0 and on (job, instance) (up{job=~".*rigwatch.*"} or last_over_time(rigwatch_build_info[1d]))',
        "1m",
        "critical",
        f"{_AGENT} does not answer",
        "Its cameras are not being watched. Check the service, its log and the network from Prometheus.",
        None,
    ),
    Rule(
        "RigwatchAgentMissing",
        'absent(rigwatch_build_info) unless on () ALERTS{alertname="RigwatchAgentDown"}',
        "5m",
        "critical",
        "Prometheus scrapes no rigwatch agent",
        "No camera is being watched. Check that the agent runs and that Prometheus lists it as a target.",
        None,
    ),
    Rule(
        "RigwatchShardMissing",
        "max by (job) (rigwatch_shards) - count by (job) (count by (job, index) (rigwatch_shards)) > 0"
        ' unless on (job) ALERTS{alertname="RigwatchAgentDown"}',
        "5m",
        "critical",
        "Shards of {{ $labels.job }} that are not running: {{ $value }}",
        "Their cameras are not being watched. `rigwatch_shards` lists those that run. "
        "Check for a pod that is pending or gone, and that `replicas` equals the N of `--shard`.",
        None,
    ),
    Rule(
        "RigwatchAgentOverloaded",
        "count by (job, instance) (rigwatch_overloaded == 1)",
        "10m",
        "warning",
        f"{_AGENT} is short of CPU",
        "Faults are found later. Give it more cores, watch smaller streams, lower `rate`, or add a shard.",
    ),
    Rule(
        "RigwatchWorkersRestarting",
        "increase(rigwatch_worker_restarts_total[30m]) > 3",
        None,
        "warning",
        f"{_AGENT} keeps replacing workers",
        "Its log says why. Check for a memory limit, and for a stream that crashes the decoder.",
    ),
    Rule(
        "RigwatchReloadFailed",
        "rigwatch_config_last_reload_successful == 0",
        "5m",
        "warning",
        f"{_AGENT} refused its new config",
        "The old config is still in use, but a restart would fail. Run `rigwatch check` on the file.",
    ),
    Rule(
        "RigwatchStateNotStored",
        "increase(rigwatch_state_errors_total[30m]) > 0",
        None,
        "warning",
        f"{_AGENT} cannot read or write its state",
        "Baselines may not survive a restart. Check the space and the permissions of `state_dir`.",
    ),
    Rule(
        "RigwatchNotMeasurable",
        "rigwatch_measurable == 0 unless on (job, instance, rig) rigwatch_fault == 1" + _UNLESS_SNOOZED,
        "1h",
        "info",
        f"{_SUBJECT}: The picture cannot be judged",
        "Some faults would go unseen. The rig's page says why, such as fog or a bare wall.",
        _RIG_URL,
        _KEEP_FIRING,
    ),
)


def fault_rule(fault: Fault) -> Rule:
    """It has no `for`: the agent has already waited for the fault to hold."""
    expression = f'rigwatch_fault{{fault="{fault.name}"}} == 1{_UNLESS_SNOOZED}{_UNLESS_MUTED}'
    summary = f"{_SUBJECT}: {fault.summary}"
    return Rule(
        alert_name(fault.name),
        expression,
        None,
        fault.severity,
        summary,
        fault.remedy,
        _RIG_URL,
        _KEEP_FIRING,
    )


def rule_file() -> str:
    return _dump(_groups())


def kubernetes_rule_file() -> str:
    metadata = {"name": "rigwatch", "labels": {"app.kubernetes.io/name": "rigwatch"}}
    kind = {"apiVersion": "monitoring.coreos.com/v1", "kind": "PrometheusRule"}
    return _dump({**kind, "metadata": metadata, "spec": _groups()})


def _groups() -> dict[str, Any]:
    faults = [fault_rule(fault).as_yaml() for fault in FAULTS.values()]
    agent = [rule.as_yaml() for rule in AGENT_RULES]
    return {
        "groups": [{"name": "rigwatch-faults", "rules": faults}, {"name": "rigwatch-agent", "rules": agent}]
    }


def _dump(document: dict[str, Any]) -> str:
    return HEADER + yaml.safe_dump(document, sort_keys=False, width=1000, allow_unicode=True)
