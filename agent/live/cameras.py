"""The names of a rig's cameras, known without building its pipeline."""

from rigwatch.pipeline.catalog.kinds import EYES, KINDS


def cameras_of(kind: str, sources: int, source: str) -> tuple[str, ...]:
    return EYES if KINDS[kind].stereo and sources == 1 else (source,)
