"""Fitted models on disk. They are plain JSON, so reading one runs nothing."""

import json
from pathlib import Path
from typing import Any

from rigwatch.agent.text_files import read_text
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.metrics.model import Model
from rigwatch.pipeline.metrics.no_reference.model import ClarityModel, is_clarity_model

_MAX_BYTES = 32 << 20


def read_model(path: Path) -> dict[str, Any]:
    """The parsed file, once it is known to be a sound model."""
    text = read_text(path, _MAX_BYTES)
    try:
        document: dict[str, Any] = json.loads(text)
        (ClarityModel if is_clarity_model(document) else Model).from_json(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a model is a JSON file made by `rigwatch fit`") from None
    return document
