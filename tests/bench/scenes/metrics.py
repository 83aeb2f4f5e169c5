"""The metrics against published values, and against people's opinion scores."""

import csv
import json
import subprocess
import sys
from pathlib import Path

from tabulate import tabulate

from rigwatch.agent.tools.study.pictures import read_picture
from rigwatch.pipeline.metrics import measure
from rigwatch.pipeline.metrics.registry import METRICS


def precision(data):
    if (expected := data / "reference" / "expected.tsv").exists():
        rows = _published(expected)
        yield tabulate(
            rows, ("metric", "test", "expected", "tolerance", "measured", "holds"), "github", floatfmt=".5f"
        )
    for table in sorted((data / "mos").glob("*/scores.csv")):
        yield f"\nAgreement with the opinion scores of {table.parent.name}:\n"
        yield tabulate(
            _agreement(table), ("metric", "n", "SROCC", "PLCC", "KROCC", "RMSE"), "github", floatfmt=".3f"
        )


def _published(path):
    """Rows whose metric needs a model are checked with the kind that uses it."""
    for row in csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"):
        if not METRICS[row["metric"]].needs_model:
            value = measure(
                row["metric"], *(read_picture(path.parent / row[key]) for key in ("reference", "test"))
            )
            expected, tolerance = float(row["value"]), float(row["tolerance"])
            yield (
                row["metric"],
                row["test"],
                expected,
                tolerance,
                value,
                "yes" if abs(value - expected) <= tolerance else "NO",
            )


def _agreement(table):
    metrics = "all,clarity" if "reference" in table.read_text("utf-8").partition("\n")[0] else "clarity"
    command = sys.executable, "-m", "rigwatch.agent", "evaluate", table, "--metric", metrics, "--json"
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["metrics"]
    for name in sorted(found, key=lambda name: -abs(found[name]["srocc"] or 0)):
        yield name, *(found[name][key] for key in ("n", "srocc", "plcc", "krocc", "rmse"))


if __name__ == "__main__":
    print(*precision(Path(sys.argv[1])), sep="\n")
