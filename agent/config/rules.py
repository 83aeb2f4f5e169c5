"""What makes a rig valid, wherever it was described."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.secrets import redact
from rigwatch.pipeline.catalog.kinds import EYES, KINDS, STITCHED
from rigwatch.pipeline.core.errors import InputError

LONGEST_NAME = 128


def check_name(name: str) -> str:
    """Names go into labels, routes and pages. Any printable text will do that a route can carry."""
    if not name.strip() or name in (".", ".."):
        raise InputError("a name must not be empty, . or ..")
    if len(name) > LONGEST_NAME:
        raise InputError(f"a name has more than {LONGEST_NAME} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise InputError("a name holds a control character, or bytes that are not text")
    if "://" in name:
        raise InputError("a name must not be a URL, since names are shown to everyone")
    return name


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """A message for a word that is not one of those known, with the nearest that is."""
    choices = list(known)
    near = get_close_matches(word[:LONGEST_NAME], choices, 1)
    hint = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(choices)}"
    return f"unknown {what} '{redact(word)[:LONGEST_NAME]}'; {hint}"


def check_rig(rig: RigConfig) -> RigConfig:
    views = [name for name in rig.sources if name != STITCHED or rig.kind != "rig"]
    spec = KINDS[rig.kind or "camera"]
    if rig.kind != "rig" and STITCHED in rig.sources and len(rig.sources) > 1:
        raise InputError("only the kind rig takes a stitched output")
    if not spec.min_sources <= len(views) <= spec.max_sources:
        wanted = f"{spec.min_sources} to {spec.max_sources} sources" if spec.max_sources > 1 else "one source"
        raise InputError(f"the kind {spec.name} takes {wanted}, not {len(views)}")
    if spec.stereo and len(views) == 2 and set(views) != set(EYES):
        raise InputError("the two sources of a stereo rig must be named left and right")
    for name in rig.references.keys() - rig.sources.keys():
        raise InputError(f"a reference is for an {unknown('source', name, rig.sources)}")
    return rig


def cameras_of(rig: RigConfig) -> tuple[str, ...]:
    """Every name that one of the rig's cameras can have."""
    may_be_stereo = rig.kind is None or KINDS[rig.kind].stereo
    return tuple(dict.fromkeys((*rig.sources, *(EYES if may_be_stereo else ()))))
