"""One moving view: a body, head, vehicle or drone camera."""

from rigwatch.pipeline.kinds.first_person.kind import FirstPersonKind

__all__ = ["FirstPersonKind"]
