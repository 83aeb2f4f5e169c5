"""The command."""

import re
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from rigwatch.agent.tools.drill.clip_encoder import ClipEncoder, stage
from rigwatch.agent.tools.drill.coding import write_clip
from rigwatch.agent.tools.drill.forking import in_forks
from rigwatch.agent.tools.drill.trial import run_cases, run_recording
from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.core.settings import DEFAULT_RATE, Settings
from tests.bench.accuracy import plan, rival
from tests.bench.accuracy.report import Row, report
from tests.bench.cache import ACCURACY_CACHE
from tests.bench.days.camera import Camera
from tests.bench.days.run import PARTS, run_days

SECTIONS = ("cases", "recordings", "precision", "days")


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--section", "sections", multiple=True, type=click.Choice(SECTIONS))
@click.option("--part", "parts", multiple=True, type=click.Choice(PARTS), help="Of the section `days`.")
@click.option("--kind", "kinds", multiple=True, type=click.Choice(list(KINDS)))
@click.option("--scene", "scenes", multiple=True, help="A part of a scene's name.")
@click.option("--case", "cases", multiple=True, help="A part of a case's name.")
@click.option("--fault", "faults", multiple=True, type=click.Choice([*FAULTS, "harmless"]))
@click.option("--variant", "variants", multiple=True, type=click.Choice([*plan.VARIANTS, "all"]))
@click.option("--half", type=click.Choice(plan.HALVES))
@click.option(
    "--share", type=click.FloatRange(0, 1), default=1.0, help="Try each case on this share of the scenes."
)
@click.option("--no-references", is_flag=True, help="Leave out the scenes that have a reference stream.")
@click.option("--native", is_flag=True, help="Keep the footage's own size and frame rate.")
@click.option("--rate", default="2", help="As for `rigwatch analyze`.")
@click.option("--ffmpeg", is_flag=True, help="Also judge FFmpeg's filters, on the plain camera cases.")
@click.option("--jobs", type=click.IntRange(1), default=1)
@click.option("--cache", type=click.Path(path_type=Path), default=ACCURACY_CACHE)
@click.option("--fresh", is_flag=True, help="Encode again what is in the cache.")
@click.option("--encode-only", is_flag=True, help="Fill the cache, and judge nothing.")
@click.option(
    "--save", type=click.Path(path_type=Path), help="Write each case's whole clips into this folder."
)
@click.option(
    "--verbose", is_flag=True, help="A line for each trial, with its measures, not only for failures."
)
def main(
    data,
    sections,
    parts,
    half,
    native,
    rate,
    ffmpeg,
    jobs,
    cache,
    fresh,
    encode_only,
    save,
    verbose,
    **chosen,
):
    """Try each fault and harmless change on the footage in DATA. Options that name something can repeat."""
    selection = plan.Selection(**chosen)
    Camera.settings = Settings(rate=rate)
    narrowed = selection.cases or selection.faults or selection.variants or encode_only
    sections = sections or (("cases",) if narrowed else SECTIONS)
    if "days" in sections and "camera" in (selection.kinds or KINDS) and (data / "days").is_dir():
        run_days(data, parts, selection.scenes, half, selection.share, jobs, verbose)
    if tuple(sections) == ("days",):
        return
    options = {"side": None, "max_fps": 1000} if native else {}
    scenes = list(plan.find("scenes", data, selection.kinds, **options))
    recordings = list(plan.find("recordings", data, selection.kinds)) if "recordings" in sections else []
    scenes, recordings = (
        [_at_rate(each, Camera.settings.rate) for each in items] for items in (scenes, recordings)
    )
    halves, works = plan.halves(recordings) | plan.halves(scenes), []

    def add(item, trials):
        if selection.takes(item) and half in (None, halves[item.kind, item.name]):
            works.append(partial(_work, trials, halves[item.kind, item.name], verbose, item))

    for scene in scenes if "cases" in sections else ():
        rank = [other for other in scenes if other.kind == scene.kind].index(scene)
        add(
            scene,
            partial(_trials, scene, rank, selection, ClipEncoder(cache, fresh), ffmpeg, encode_only, save),
        )
    for each in recordings:
        add(each, partial(_recorded, each))
    # A process for each scene gives its footage's memory back.
    rows = [row for rows in in_forks(works, jobs) for row in rows]
    click.echo("\n".join(report(rows)))
    if "precision" in sections:
        _precision(data, selection.kinds)
    sys.exit(any(row.outcome.error for row in rows))


def _at_rate(item, rate):
    """A scene that sets a rate of its own keeps it."""
    if item.settings.rate != DEFAULT_RATE:
        return item
    return replace(item, settings=item.settings.model_copy(update={"rate": rate}))


def _work(trials, half, verbose, item):
    title = item.kind + (", with a reference" if getattr(item, "references", None) else "")
    rows = []
    for outcome, variant, filters in trials():
        if verbose or not outcome.passed:
            verdict = "ok  " if outcome.passed else "FAIL"
            click.echo(f"{verdict} {outcome.kind} {half} {variant} | {outcome.describe()}")
        if verbose and outcome.status:
            parts = {"rig": outcome.status, **outcome.status.cameras}
            for name, part in parts.items():
                if part.measures:
                    click.echo(
                        f"       {name}: " + " ".join(f"{k}={v:.3g}" for k, v in part.measures.items())
                    )
        rows.append(Row(title, outcome, half, variant, filters))
    return rows


def _recorded(recording):
    yield run_recording(recording), "recordings", None


def _trials(plain, rank, selection, clip_encoder, ffmpeg, encode_only, save):
    for variant in selection.variant_names():
        scene = plan.VARIANTS[variant](plain)
        cases = {case.name: case for case in selection.cases_of(scene, variant, rank)}
        for case in cases.values() if encode_only else ():
            take = stage(case.prepare(scene) if case.prepare else scene, case)
            clip_encoder.film(take, clip_encoder.cuts(take))
        for case in cases.values() if save else ():
            clip_encoder.write(
                scene, case, save / re.sub(r"\W+", "-", f"{scene.kind} {scene.name} {variant} {case.name}")
            )
        for outcome in () if encode_only else run_cases(scene, cases.values(), clip_encoder):
            compared = ffmpeg and variant == "plain" and scene.kind == "camera" and not scene.references
            yield (
                outcome,
                variant,
                _rival(scene, cases[outcome.case], clip_encoder, outcome) if compared else None,
            )


def _rival(scene, case, clip_encoder, outcome):
    take = stage(case.prepare(scene) if case.prepare else scene, case)
    with TemporaryDirectory() as scratch:
        [(camera, coded)] = clip_encoder.film(take, clip_encoder.cuts(take)[:3]).sources.items()
        incidents = rival.alarms(write_clip(coded, Path(scratch, "clip.ts")), camera)
    faults = (rival.ANSWERS.get(case.fault, case.fault),) if case.fault else ()
    expected = replace(outcome.expected, faults=faults, must_clear=False)
    return replace(
        outcome, expected=expected, incidents=incidents, camera_seconds=case.seconds + 1.5, error=None
    )


def _precision(data, kinds):
    """A module is named for its kind, or says in `KINDS` which it covers."""
    for name, module in plan.modules().items():
        if hasattr(module, "precision") and (
            not kinds or set(kinds) & set(getattr(module, "KINDS", (name,)))
        ):
            click.echo(f"\n## Precision: {name}\n")
            for line in module.precision(data):
                click.echo(line)
