"""The plots of `evaluate` and `sensitivity`."""

import io
import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rigwatch.agent.tools.study.evaluate import Verdict
from rigwatch.agent.tools.study.sensitivity import Likeness
from rigwatch.pipeline.metrics.statistics.response import MAP_SIDE


def agreement_plot(verdicts: Mapping[str, Verdict], target: str, path: Path) -> bytes:
    """For each metric, the scores against its values, with the fitted curve."""
    fits = {name: verdict.agreement for name, verdict in verdicts.items() if verdict.agreement}
    columns = math.ceil(math.sqrt(len(fits)))
    rows = math.ceil(len(fits) / columns)
    figure = Figure((4 * columns + 0.5, 3.2 * rows + 0.3), layout="constrained")
    for position, (name, fit) in enumerate(fits.items(), 1):
        values, scores = verdicts[name].values, verdicts[name].scores
        axes = figure.add_subplot(rows, columns, position)
        axes.scatter(values, scores, 14, alpha=0.7)
        span = np.linspace(values.min(), values.max(), 200)
        axes.plot(span, fit.curve(span), color="tab:orange", scaley=False)
        axes.set_title(f"SROCC {fit.srocc:.3f}, PLCC {fit.plcc:.3f}, n = {fit.n}", fontsize=10)
        axes.set_xlabel(name)
        axes.set_ylabel(target, parse_math=False)
    return _saved(figure, path)


def likeness_plot(likeness: Likeness, path: Path) -> bytes:
    """The metrics' rank correlations, with the alike ones together, beside their self-organising map."""
    figure = Figure((15, 7.5), layout="constrained")
    _draw_correlations(figure, figure.add_subplot(1, 2, 1), likeness)
    _draw_map(figure.add_subplot(1, 2, 2), likeness)
    return _saved(figure, path)


def _draw_correlations(figure: Figure, axes: Axes, likeness: Likeness) -> None:
    from scipy.cluster import hierarchy

    distances = np.maximum(1 - likeness.spearman[np.triu_indices(len(likeness.names), 1)], 0)
    order = hierarchy.leaves_list(hierarchy.linkage(distances, "average", optimal_ordering=True))
    names = [likeness.names[index] for index in order]
    image = axes.imshow(likeness.spearman[np.ix_(order, order)], cmap="viridis", vmin=0, vmax=1)
    axes.set_xticks(range(len(names)), names, rotation=90)
    axes.set_yticks(range(len(names)), names)
    axes.set_title("Rank correlation: bright blocks are near-duplicates")
    figure.colorbar(image, shrink=0.7, extend="min")


def _draw_map(axes: Axes, likeness: Likeness) -> None:
    nodes = defaultdict(list)
    for name, (row, column) in zip(likeness.names, likeness.places.tolist(), strict=True):
        nodes[row, column].append(name)
    for (row, column), names in nodes.items():
        axes.text(column + 0.5, row + 0.5, "\n".join(names), ha="center", va="center", fontsize=8)
    ticks = range(MAP_SIDE + 1)
    axes.set(xlim=(0, MAP_SIDE), ylim=(MAP_SIDE, 0), xticks=ticks, yticks=ticks, aspect="equal")
    axes.tick_params(length=0, labelbottom=False, labelleft=False)
    axes.grid()
    axes.set_title("Self-organising map: neighbours behave alike")


def _saved(figure: Figure, path: Path) -> bytes:
    suffix = path.suffix.lower().lstrip(".")
    file = io.BytesIO()
    figure.savefig(file, format=suffix if suffix in ("svg", "pdf") else "png", bbox_inches="tight")
    return file.getvalue()
