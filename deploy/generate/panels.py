"""The parts that the dashboards are made of."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from grafana_foundation_sdk.builders import common, prometheus, stat, statetimeline, table, timeseries
from grafana_foundation_sdk.builders import dashboard as builders
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as common_models
from grafana_foundation_sdk.models import dashboard as models

_SOURCE = common_models.DataSourceRef(type_val="prometheus", uid="${datasource}")
_COLUMNS = 24

Queries = Mapping[str, str]
"""Expressions, each with its legend."""


def dashboard(
    name: str,
    title: str,
    variables: Iterable[Any],
    rows: Mapping[str, Iterable[Any]],
    links: Iterable[Any] = (),
) -> str:
    """The JSON of a dashboard with these rows of panels under their headings."""
    siblings = builders.DashboardLink("rigwatch").type(models.DashboardLinkType.DASHBOARDS).tags(["rigwatch"])
    board = (
        builders.Dashboard(f"rigwatch: {title}")
        .uid(f"rigwatch-{name}")
        .tags(["rigwatch"])
        .refresh("10s")
        .time("now-30m", "now")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .variables(
            [builders.DatasourceVariable("datasource").label("Data source").type("prometheus"), *variables]
        )
        .links([siblings.keep_time(True), *links])
    )
    for heading, panels in rows.items():
        board.with_row(builders.Row(heading))
        for panel in panels:
            board.with_panel(panel.datasource(_SOURCE))
    built = json.loads(JSONEncoder().encode(board.build()), object_hook=_without_menu_placement)
    for number, panel in enumerate(built["panels"], 1):
        panel["id"] = number
    return json.dumps(built, indent=1, sort_keys=True, ensure_ascii=False) + "\n"


def variable(name: str, series: str, several: bool = False) -> builders.QueryVariable:
    """A choice among the values that the label `name` has in these series."""
    choice = _query_variable(name, f"label_values({series}, {name})").sort(
        models.VariableSort.ALPHABETICAL_ASC
    )
    if several:
        everything = models.VariableOption(text="All", value="$__all")
        choice.multi(True).include_all(True).all_value(".*").current(everything)
    return choice.label(name.title())


def hidden_variable(name: str, expression: str, label: str) -> builders.QueryVariable:
    """The value of one label in the result of an expression."""
    found = _query_variable(name, f"query_result({expression})").regex(f'/{label}="([^"]+)"/')
    return found.hide(models.VariableHide.HIDE_VARIABLE)


def link(title: str, url: str) -> builders.DashboardLink:
    return builders.DashboardLink(title).type(models.DashboardLinkType.LINK).url(url)


def figure(title: str, expression: str, alarm: str | None = None, unit: str = "none") -> stat.Panel:
    """One present value, which takes the colour `alarm` from 1 up."""
    steps = [
        models.Threshold(None, "green" if alarm else "text"),
        *([models.Threshold(1, alarm)] if alarm else []),
    ]
    return (
        stat.Panel()
        .title(title)
        .unit(unit)
        .targets([_target(expression, "A").instant()])
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(common_models.BigValueGraphMode.NONE)
        .thresholds(builders.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(steps))
        .span(_COLUMNS // 6)
        .height(4)
    )


def graph(title: str, queries: Queries, unit: str = "none", about: str = "") -> timeseries.Panel:
    return (
        timeseries.Panel()
        .title(title)
        .description(about)
        .unit(unit)
        .targets(_range_targets(queries))
        .legend(
            common.VizLegendOptions()
            .show_legend(True)
            .display_mode(common_models.LegendDisplayMode.LIST)
            .placement(common_models.LegendPlacement.BOTTOM)
        )
        .show_points(common_models.VisibilityMode.NEVER)
        .span(_COLUMNS // 3)
        .height(7)
    )


def fault_timeline(selector: str, legend: str, only_raised: bool = False) -> statetimeline.Panel:
    """A lane for each fault, or with `only_raised` for each that is raised at some time in view."""
    expression = f"max by (rig, camera, fault) (rigwatch_fault{{{selector}}})" + (
        " == 1" if only_raised else ""
    )
    states = {
        "0": models.ValueMappingResult("clear", "green"),
        "1": models.ValueMappingResult("raised", "red"),
    }
    return (
        statetimeline.Panel()
        .title("Faults over time")
        .targets(_range_targets({expression: legend}))
        .mappings([models.ValueMap(states)])
        .color_scheme(builders.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color("red"))
        .show_value(common_models.VisibilityMode.NEVER)
        .legend(common.VizLegendOptions().show_legend(False))
        .no_value("No faults")
        .span(_COLUMNS)
        .height(9)
    )


def listing(title: str, expression: str, value: str | None, links: Iterable[Any] = ()) -> table.Panel:
    """A row for each series. Its value is shown, lowest first, if `value` gives the column a name."""
    columns = {
        "excludeByName": {"Time": True, "Value": value is None},
        "indexByName": {"rig": 0, "camera": 1, "fault": 2, "Value": 3},
        "renameByName": {"Value": value or ""},
    }
    return (
        table.Panel()
        .title(title)
        .targets([_target(expression, "A").instant().format("table")])
        .with_transformation(models.DataTransformerConfig("organize", options=columns))
        .sort_by([common.TableSortByFieldState().display_name(value or "rig")])
        .data_links(list(links))
        .no_value("–")
        .span(_COLUMNS // 3)
        .height(9)
    )


def _without_menu_placement(part: dict[str, Any]) -> dict[str, Any]:
    """The SDK's default would fold every link away in a menu."""
    return {key: value for key, value in part.items() if (key, value) != ("placement", "inControlsMenu")}


def _query_variable(name: str, query: str) -> builders.QueryVariable:
    refresh = models.VariableRefresh.ON_TIME_RANGE_CHANGED
    return builders.QueryVariable(name).datasource(_SOURCE).query(query).refresh(refresh)


def _target(expression: str, reference: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(_SOURCE).expr(expression).ref_id(reference)


def _range_targets(queries: Queries) -> list[Any]:
    return [
        _target(expression, chr(ord("A") + place)).range().legend_format(legend)
        for place, (expression, legend) in enumerate(queries.items())
    ]
