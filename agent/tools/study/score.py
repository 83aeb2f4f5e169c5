"""The work of `rigwatch score`."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rigwatch.agent.tools.study.parallel import on_all_cores
from rigwatch.agent.tools.study.pictures import is_picture, read_picture
from rigwatch.agent.tools.study.printing import print_json, print_table, warn
from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.metrics.no_reference.assessment import REASONS, Assessment, assess, frame_of
from rigwatch.pipeline.metrics.no_reference.model import CLARITY, ClarityModel

_SAMPLE_SECONDS = 0.7
"""No multiple of it soon meets a usual keyframe interval."""


def score_file(path: Path, model: ClarityModel | None, notes: list[str]) -> Assessment:
    """A picture, or the median of a sample of a recording's frames. What went wrong is added to `notes`."""
    if is_picture(path):
        return assess(frame_of(read_picture(path)), model=model)
    from rigwatch.agent.tools.study.videos import open_recording, timed_frames

    found, slot = [], None
    with open_recording(path) as reader:
        for time, frame in timed_frames(reader):
            if time // _SAMPLE_SECONDS != slot:
                slot = time // _SAMPLE_SECONDS
                found.append(assess(frame, model=model))
        notes += reader.notes
    return sorted(found, key=lambda each: each.clarity)[(len(found) - 1) // 2]


def score(sources: Sequence[str], model: ClarityModel | None) -> dict[str, dict[str, Any]]:
    """One bad file leaves the others their scores. Raises InputError if none has any."""
    distinct = list(dict.fromkeys(sources))
    outcomes = on_all_cores(partial(_score, model), distinct, "files")
    if all(result[CLARITY] is None for result, _ in outcomes):
        raise InputError(outcomes[0][0]["error"])
    for _, notes in outcomes:
        for note in notes:
            warn(note)
    return {source: result for source, (result, _) in zip(distinct, outcomes, strict=True)}


def print_scores(results: Mapping[str, Mapping[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(sources=results)
        return
    rows = [(name, each[CLARITY], REASONS.get(each.get("reason", ""), "")) for name, each in results.items()]
    print_table(("source", CLARITY, "why it is low"), sorted(rows, key=lambda row: row[1] or 0.0))


def _score(model: ClarityModel | None, source: str) -> tuple[dict[str, Any], list[str]]:
    notes: list[str] = []
    try:
        return score_file(Path(source), model, notes).to_json(), [f"{source}: {note}" for note in notes]
    except (InputError, Unmeasurable) as error:
        message = str(error) if Path(source).name in str(error) else f"{source}: {error}"
        return {CLARITY: None, "error": message}, [message]
