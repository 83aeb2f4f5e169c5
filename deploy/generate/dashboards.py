"""The Grafana dashboards. Titles and descriptions of measures come from the catalogue."""

from typing import Any

from deploy.generate.panels import (
    dashboard,
    fault_timeline,
    figure,
    graph,
    hidden_variable,
    link,
    listing,
    variable,
)
from rigwatch.exporters.series import PAIR_PREFIX, PREFIX
from rigwatch.pipeline.catalog.measures import MEASURES

_UNITS = {"degrees": "degree", "seconds": "s", "hertz": "hertz"}
_RIGS = 'rig=~"$rig"'
_RIG = 'rig="$rig"'
_CAMERA = 'rig="$rig", camera="$camera"'
_AGENTS = 'instance=~"$instance"'
_AGENT_URL = (
    '(rigwatch_build_info{external_url!=""}'
    ' or on (instance) label_replace(rigwatch_build_info, "external_url", "http://$1", "instance", "(.*)"))'
    f" and on (instance) rigwatch_rig_info{{{_RIG}}}"
)

_PICTURE = ("quality", "clarity", "brightness", "sharpness", "noise", "blockiness", "fps")
_VIEW = ("roll_degrees", "shear", "shift", "zoom", "shake", "lvi")
_OVERLAPS = ("miqm", "misalignment_pixels", "exposure_difference", "color_difference", "sharpness_difference")
_RIG_MEASURES = ("quality", "miqm", "sync_offset_seconds", "siqe_index")
_STEREO = ("quality", "vertical_disparity", "roll_degrees", "zoom", "keystone", "sync_offset_seconds")
_DEPTH = ("disparity_near", "disparity_far", "depth_entropy")
_SPHERE = ("quality", "tilt_degrees", "roll_degrees", "pitch_degrees", "seam_strength", "qoe")
_VIEWPORTS = ("worst_quality", "worst_longitude_degrees", "worst_latitude_degrees")


def dashboards() -> dict[str, str]:
    overlaps = [_measure(name, _RIG, of_pairs=True) for name in _OVERLAPS]
    return {
        "fleet": _fleet(),
        "camera": _camera(),
        "rig": _geometry("rig", "Rig geometry", "rig", _RIG_MEASURES, {"Overlaps": overlaps}),
        "stereo": _geometry("stereo", "Stereo geometry", "stereo|stereo360", _STEREO + _DEPTH, {}),
        "sphere": _geometry("sphere", "360° geometry", "panorama|stereo360", _SPHERE + _VIEWPORTS, {}),
        "agent": _agent(),
    }


def _fleet() -> str:
    faults, up = f"rigwatch_fault{{{_RIGS}}}", f"rigwatch_camera_up{{{_RIGS}}}"
    quality, clarity = (f"rigwatch_{score}_ratio{{{_RIGS}}}" for score in ("quality", "clarity"))
    to_camera = link(
        "Camera",
        "/d/rigwatch-camera?var-rig=${__data.fields.rig:percentencode}"
        "&var-camera=${__data.fields.camera:percentencode}&${datasource:queryparam}&${__url_time_range}",
    )
    now = [
        figure("Rigs", f"count(rigwatch_rig_info{{{_RIGS}}})"),
        figure("Cameras", f"count({up})"),
        figure("Rigs with a fault", f"sum(max by (instance, rig) ({faults}))", "red"),
        figure("Cameras without a picture", f"sum(1 - {up})", "red"),
        figure("Not measurable", f'sum(1 - rigwatch_measurable{{{_RIGS}, camera!=""}})', "orange"),
        figure("Snoozed rigs", f"sum(rigwatch_snoozed{{{_RIGS}}})", "blue"),
        listing("Faults now", f"max by (rig, camera, fault) ({faults}) == 1", None, [to_camera]),
        listing("Most fallen, by quality", _lowest(quality), "quality", [to_camera]),
        listing("Worst pictures, by clarity", _lowest(clarity), "clarity", [to_camera]),
    ]
    reconnects = f"increase(rigwatch_reconnects_total{{{_RIGS}}}[$__rate_interval])"
    timeline = fault_timeline(_RIGS, "{{rig}} / {{camera}}: {{fault}}", only_raised=True)
    graphs = [
        graph("Faults by cause", {f"sum by (fault) ({faults}) > 0": "{{fault}}"}).min(0),
        graph("Reconnects", {f"sum({reconnects})": "all cameras"}).min(0),
        graph("Quality", _spread(quality), about=MEASURES["quality"].meaning).min(0).max(1),
        graph("Clarity", _spread(clarity), about=MEASURES["clarity"].meaning).min(0).max(1),
    ]
    rigs = variable("rig", "rigwatch_rig_info", several=True)
    return dashboard(
        "fleet", "Fleet", [rigs], {"Now": now, "Over time": [timeline, *(each.span(12) for each in graphs)]}
    )


def _lowest(series: str) -> str:
    """A rig as a whole has a row of its own, with no camera."""
    return f"bottomk(20, min by (rig, camera) ({series}))"


def _spread(series: str) -> dict[str, str]:
    quantiles = {f"quantile(0.1, {series})": "worst tenth", f"quantile(0.5, {series})": "median"}
    return {f"min({series})": "worst"} | quantiles | {f"avg({series})": "mean"}


def _camera() -> str:
    frames = {
        f"rate(rigwatch_frames_{what}_total{{{_CAMERA}}}[$__rate_interval])": what
        for what in ("decoded", "analyzed", "skipped")
    }
    seen = {f"rigwatch_camera_up{{{_CAMERA}}}": "up", f"rigwatch_measurable{{{_CAMERA}}}": "measurable"}
    score = f'rigwatch_reference_score{{{_CAMERA}, metric=~"$metric"}}'
    rows = {
        "Faults": [fault_timeline(_CAMERA, "{{fault}}")],
        "Picture": [_measure(name, _CAMERA) for name in _PICTURE],
        "View": [_measure(name, _CAMERA) for name in _VIEW],
        "Stream": [
            graph("Up and measurable", seen).min(0).max(1),
            graph("Frames a second", frames).min(0),
            graph("Lag", {f"rigwatch_lag_seconds{{{_CAMERA}}}": "lag"}, "s").min(0),
        ],
        "Against the reference stream, if there is one": [
            _measure("reference_matched", _CAMERA),
            _measure("reference_lost_detail", _CAMERA),
            _measure("reference_delay_seconds", _CAMERA),
            graph("$metric", {score: "{{metric}}"}).repeat("metric").max_per_row(3),
        ],
    }
    choices = [
        variable("rig", "rigwatch_rig_info"),
        variable("camera", f"rigwatch_camera_up{{{_RIG}}}"),
        variable("metric", f"rigwatch_reference_score{{{_CAMERA}}}", several=True),
    ]
    return _of_one_rig("camera", "Camera", choices, rows)


def _geometry(name: str, title: str, kinds: str, measures: tuple[str, ...], more: dict[str, Any]) -> str:
    rows = {
        "Faults": [fault_timeline(_RIG, "{{camera}} {{fault}}", only_raised=True)],
        "Measures": [_measure(measure, _RIG) for measure in measures],
    }
    return _of_one_rig(name, title, [variable("rig", f'rigwatch_rig_info{{kind=~"{kinds}"}}')], rows | more)


def _agent() -> str:
    def of_agents(series: str) -> str:
        return f"{series}{{{_AGENTS}}}"

    def rate(series: str) -> str:
        return f"sum by (instance) (rate({of_agents(series)}[$__rate_interval]))"

    def of_supervisors(expression: str) -> str:
        return f"{expression} and on (instance) {of_agents('rigwatch_build_info')}"

    now = [
        figure("Agents", f"count({of_agents('rigwatch_build_info')})"),
        figure("Not ready", f"sum(1 - {of_agents('rigwatch_ready')})", "red"),
        figure("Workers", f"sum({of_agents('rigwatch_workers')})"),
        figure("Overloaded rigs", f"sum({of_agents('rigwatch_overloaded')})", "orange"),
        figure("Refused configs", f"sum(1 - {of_agents('rigwatch_config_last_reload_successful')})", "red"),
        figure("State errors", f"sum({of_agents('rigwatch_state_errors_total')})", "orange"),
    ]
    cpu = {
        rate("rigwatch_worker_cpu_seconds_total"): "{{instance}} workers",
        of_supervisors(rate("process_cpu_seconds_total")): "{{instance}} supervisor",
    }
    memory = {
        of_agents("rigwatch_worker_resident_memory_bytes"): "{{instance}} workers",
        of_supervisors("process_resident_memory_bytes"): "{{instance}} supervisor",
    }
    frames = {
        rate(f"rigwatch_frames_{what}_total"): "{{instance}} " + what
        for what in ("decoded", "analyzed", "skipped")
    }
    load = [
        graph("Cores in use", cpu).min(0),
        graph("Memory", memory, "bytes").min(0),
        graph("Frames a second", frames).min(0),
        graph("Worst lag", {f"max by (instance) ({of_agents('rigwatch_lag_seconds')})": "{{instance}}"}, "s"),
        graph("Overloaded rigs", {f"sum by (instance) ({of_agents('rigwatch_overloaded')})": "{{instance}}"}),
        graph("Worker restarts", {of_agents("rigwatch_worker_restarts_total"): "{{instance}}"}).min(0),
    ]
    agents = variable("instance", "rigwatch_build_info", several=True)
    return dashboard("agent", "Agent", [agents], {"Now": now, "Load": load})


def _of_one_rig(name: str, title: str, choices: list[Any], rows: dict[str, Any]) -> str:
    agent = hidden_variable("agent_url", _AGENT_URL, "external_url")
    to_page = link("Pictures of this rig", "${agent_url:raw}/?rig=${rig:percentencode}").target_blank(True)
    return dashboard(name, title, [*choices, agent], rows, [to_page])


def _measure(name: str, selector: str, of_pairs: bool = False) -> Any:
    measure = MEASURES[name]
    if of_pairs:
        queries = {f"{PAIR_PREFIX}{measure.series}{{{selector}}}": "{{pair}}"}
    else:
        series = f"{PREFIX}{measure.series}{{{selector}}}"
        queries = {f'label_replace({series}, "camera", "whole rig", "camera", "")': "{{camera}}"}
    unit = _UNITS.get(measure.series.rpartition("_")[2], "none")
    return graph(name.replace("_", " ").capitalize(), queries, unit, measure.meaning)
