"""The arguments that `watch`, `analyze` and `drill` share."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, get_args

import click
from pydantic import ValidationError

from rigwatch.agent.config.rules import LONGEST_NAME, check_name, check_rig
from rigwatch.agent.config.source_keys import HardwareDevice, SourceKeys
from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.secrets import HIDDEN, shown
from rigwatch.agent.sources.source import FOLDER_FPS, Source
from rigwatch.pipeline.catalog.kinds import EYES, KINDS, STITCHED
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Layout, Settings

_Command = TypeVar("_Command", bound=Callable[..., Any])
_Named = tuple[str | None, Source]

_RANGES = {
    "folder_fps": "--folder-fps must be between 0.0001 and 1000",
    "snapshot_seconds": "--snapshot-seconds must be between 1 and 86400",
    "tls_ca_file": "--tls-ca-file must name a file",
}
_OPTIONS = (
    click.argument("sources", nargs=-1, metavar="[NAME=]SOURCE..."),
    click.option(
        "--kind",
        type=click.Choice(list(KINDS), case_sensitive=False),
        help="The kind of rig. By default what the stream's tags say, else camera.",
    ),
    click.option(
        "--layout",
        type=click.Choice(get_args(Layout), case_sensitive=False),
        help="How two eyes are packed in one stream.",
    ),
    click.option(
        "--reference",
        "references",
        multiple=True,
        metavar="[NAME=]SOURCE",
        help="A stream to compare a source with, such as its encoder's input.",
    ),
    click.option("--stitched", metavar="SOURCE", help="The stitched output of a rig."),
    click.option(
        "--synchronized",
        is_flag=True,
        help="The cameras are meant to be in step, so an offset that is there from the start is a fault too.",
    ),
    click.option(
        "--rate",
        metavar="N|all|keyframes|auto",
        help="Costly measurements a second (2 by default), on every frame, decoding keyframes only, "
        "or decoding the rest only when there is a reason to.",
    ),
    click.option(
        "--folder-fps",
        type=float,
        metavar="N",
        help=f"Pictures a second in a folder. By default by the times in their names, else {FOLDER_FPS:g}.",
    ),
    click.option(
        "--snapshot-seconds",
        type=float,
        metavar="N",
        help="The time between pictures of a snapshot URL (1 by default) or of a followed folder.",
    ),
    click.option(
        "--tls-verify",
        is_flag=True,
        default=None,
        help="Check the certificates of https, rtsps and rtmps sources. By default any is taken.",
    ),
    click.option(
        "--tls-ca-file", metavar="FILE", help="Check them against the certificates in this PEM file."
    ),
    click.option(
        "--hardware-decoding",
        type=click.Choice(get_args(HardwareDevice), case_sensitive=False),
        help="Decode on this kind of device. Where it cannot, the CPU does, and the log says so.",
    ),
)


def source_options(command: _Command) -> _Command:
    """Adds the arguments that `rigs_from_options` takes."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def rigs_from_options(
    sources: Sequence[str],
    kind: str | None = None,
    layout: str | None = None,
    references: Sequence[str] = (),
    stitched: str | None = None,
    rate: str | None = None,
    folder_fps: float | None = None,
    synchronized: bool = False,
    **keys: Any,
) -> tuple[RigConfig, ...]:
    """`keys` are further `SourceKeys`."""
    if not sources:
        raise InputError("give at least one SOURCE: a URL, a video file, a folder of pictures or a device")
    reading = _source_keys(folder_fps=folder_fps, **keys)
    kind = kind or ("rig" if stitched else None)
    stereo = kind is not None and KINDS[kind].stereo
    if layout and kind and not (stereo and len(sources) == 1):
        raise InputError("--layout is for one packed source of the kind stereo or stereo360")
    given = [_parse(text, reading) for text in sources]
    named = _name_eyes(given) if stereo and len(given) == 2 else _name_cameras(given)
    if stitched:
        if STITCHED in named:
            raise InputError(f"a camera must not be named {STITCHED} beside --stitched")
        named[STITCHED] = _parse(stitched, reading)[1]
    paired = _pair_references([_parse(text, reading) for text in references], list(named))
    settings = _settings(rate, layout, synchronized)
    if kind and len(named) > 1 and (stitched or KINDS[kind].max_sources > 1):
        return (check_rig(RigConfig(kind, named, kind, paired, settings=settings)),)
    return tuple(
        check_rig(
            RigConfig(
                name, {name: source}, kind, {name: paired[name]} if name in paired else {}, {}, settings
            )
        )
        for name, source in named.items()
    )


def _source_keys(**given: Any) -> SourceKeys:
    try:
        return SourceKeys(**{key: value for key, value in given.items() if value is not False})
    except ValidationError as error:
        raise InputError(_RANGES[str(error.errors()[0]["loc"][0])]) from None


def _parse(text: str, reading: SourceKeys) -> _Named:
    match = re.fullmatch(r"([^=/?]*)=(.*)", text, re.DOTALL)
    # The = may be part of a file's name, or of a password in a misspelt URL.
    if match and not os.path.lexists(text) and shown(match[1]) != HIDDEN:
        name, text = check_name(match[1]), match[2]
    else:
        name = None
    source = reading.parse_source(text)
    source.require_exists()
    return name, source


def _name_cameras(given: list[_Named]) -> dict[str, Source]:
    chosen = [name for name, _ in given if name is not None]
    named: dict[str, Source] = {}
    for name, source in given:
        if name in named:
            raise InputError(f"two sources are named '{name}'")
        if name is None:
            stem = "".join(c if c.isprintable() else "_" for c in source.default_name)[: LONGEST_NAME - 8]
            name, number = stem, 1
            while name in named or name in chosen:
                number += 1
                name = f"{stem}-{number}"
        named[name] = source
    return named


def _name_eyes(given: list[_Named]) -> dict[str, Source]:
    free = iter([eye for eye in EYES if eye not in (name for name, _ in given)])
    named = _name_cameras([(name or next(free), source) for name, source in given])
    return dict(sorted(named.items()))


def _pair_references(given: list[_Named], sources: list[str]) -> dict[str, Source]:
    """References without a name go to the sources in order."""
    if any(name is None for name, _ in given) and len(given) != len(sources):
        raise InputError(f"say which source each --reference is for, as in {sources[0]}=SOURCE")
    paired: dict[str, Source] = {}
    for index, (name, source) in enumerate(given):
        name = name or sources[index]
        if name not in sources:
            raise InputError(f"--reference names '{name}', but the sources are {', '.join(sources)}")
        if name in paired:
            raise InputError(f"'{name}' has two references")
        paired[name] = source
    return paired


def _settings(rate: str | None, layout: str | None, synchronized: bool) -> Settings:
    given = {"layout": layout, "synchronized": synchronized}
    try:
        return Settings.model_validate(given | ({} if rate is None else {"rate": rate.lower()}))
    except ValidationError:
        raise InputError("--rate must be a number above 0 and up to 1000, all, keyframes or auto") from None
