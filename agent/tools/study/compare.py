"""The work of `rigwatch compare`."""

import json
import math
from collections.abc import Iterator
from typing import BinaryIO, TextIO

from tqdm import tqdm

from rigwatch.agent.tools.study.difference_map import difference_png
from rigwatch.agent.tools.study.pairs import Moment, Pair, Results, pool_frames, values_of
from rigwatch.agent.tools.study.printing import print_json, print_table, warn
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import band_errors, check_pair, mean_square
from rigwatch.pipeline.metrics.composite import Reading
from rigwatch.pipeline.metrics.registry import METRICS


def compare(pair: Pair, frames_file: TextIO | None, map_file: BinaryIO | None) -> Results:
    """Raises Unmeasurable if no metric has a value. A video's map shows the frame that differs most."""
    frames: list[Results] = []
    worst, largest_error = None, -1.0
    for index, moment in enumerate(_with_progress(pair)):
        frames.append(moment.results)
        if frames_file:
            line = {"frame": index, "t": round(moment.time, 6), "metrics": values_of(moment.results)}
            frames_file.write(json.dumps(line, allow_nan=False) + "\n")
        if map_file and (error := _error(moment)) > largest_error:
            worst, largest_error = moment, error
    results = pool_frames(frames, pair.notes)
    refusals = [result for result in results.values() if isinstance(result, Unmeasurable)]
    if len(refusals) == len(results):
        raise refusals[0]
    if map_file and worst:
        map_file.write(difference_png(*worst.pictures()))
    return results


def print_results(results: Results, notes: list[str], as_json: bool) -> None:
    for note in notes:
        warn(note)
    for name, result in results.items():
        if isinstance(result, Unmeasurable):
            warn(f"{name} has no value: {result}")
        elif result.extrapolated:
            warn(f"{name} is out of range: these pictures are unlike those that the model was fitted to")
    if as_json:
        details = {name: found for name, result in results.items() if (found := _details(result))}
        print_json(metrics=values_of(results), **({"details": details} if details else {}))
        return
    rows: list[tuple[object, ...]] = []
    for name, value in values_of(results).items():
        rows.append((name, value, METRICS[name].better, METRICS[name].summary))
        if isinstance(result := results[name], Reading):
            rows += [(f"{name}.{part}", amount, "", "") for part, amount in result.parts.items()]
    print_table(("metric", "value", "better", ""), rows)


def _details(result: Reading | Unmeasurable) -> dict[str, object]:
    if isinstance(result, Unmeasurable):
        return {"reason": result.reason, "message": result.message}
    return {**result.parts, **({"out_of_range": True} if result.extrapolated else {})}


def _error(moment: Moment) -> float:
    pictures = moment.pictures()
    check_pair(*pictures, "--map")
    return mean_square(band_errors(*pictures))


def _with_progress(pair: Pair) -> Iterator[Moment]:
    with tqdm(unit="s", leave=False, disable=None, delay=0.5) as bar:
        for moment in pair.moments():
            bar.total = pair.duration and math.ceil(pair.duration)
            bar.update(int(min(moment.time, pair.duration or moment.time)) - bar.n)
            yield moment
