"""The options that the study commands share. It loads no numerical library until a value is asked for."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rigwatch.agent.secrets import shown
from rigwatch.pipeline.core.errors import InputError

if TYPE_CHECKING:
    from rigwatch.agent.tools.study.pairs import Request
    from rigwatch.pipeline.core.settings import Layout

INPUT = click.Path(path_type=Path, readable=False)
OUTPUT = click.Path(dir_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
layout_option = click.option(
    "--layout",
    type=click.Choice(["side_by_side", "top_bottom"], case_sensitive=False),
    help="How two eyes are packed in each picture.",
)
model_option = click.option("--model", type=INPUT, metavar="FILE", help="A model that `rigwatch fit` made.")
target_option = click.option(
    "--target", default="score", metavar="COLUMN", help="The column of opinion scores (by default, score)."
)


def metric_option(purpose: str, required: bool = False) -> Callable[[Any], Any]:
    def split(context: click.Context, parameter: click.Parameter, values: Iterable[str]) -> list[str]:
        return [name for value in values for name in value.split(",")]

    return click.option(
        "--metric",
        "metrics",
        multiple=True,
        required=required,
        callback=split,
        metavar="NAME[,NAME...]",
        help=f"{purpose} Among them are psnr, ssim, ms_ssim, fsim, vif, miqm, lvi, clarity and stereo360.",
    )


def existing(text: str, for_streams: str) -> Path:
    if os.path.exists(text):
        return Path(text)
    advice = f"; for streams, use {for_streams}" if "://" in text else ""
    raise InputError(f"{shown(text)}: no such file or folder{advice}")


def request_from_options(metrics: list[str], layout: Layout | None, model: Path | None) -> Request:
    from rigwatch.agent.config.model_files import read_model
    from rigwatch.agent.tools.study.pairs import Request
    from rigwatch.pipeline.metrics.comparison import metrics_to_read
    from rigwatch.pipeline.metrics.model import Model
    from rigwatch.pipeline.metrics.no_reference.model import CLARITY, ClarityModel, is_clarity_model

    document = read_model(model) if model else None
    if is_clarity_model(document):
        if metrics_to_read(metrics or [CLARITY], None) != (CLARITY,):
            raise InputError("a clarity model goes with the metric clarity alone")
        return Request((CLARITY,), clarity_model=ClarityModel.from_json(document))
    fitted = None if document is None else Model.from_json(document)
    return Request(metrics_to_read(metrics or ([] if fitted else ["psnr", "ssim"]), fitted), layout, fitted)
