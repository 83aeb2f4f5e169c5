"""Comparing a stream with its reference stream."""

from rigwatch.pipeline.reference.reference_checks import ReferenceChecks

__all__ = ["ReferenceChecks"]
