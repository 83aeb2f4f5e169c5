"""Comparing a stream with its reference stream."""

from rigwatch.pipeline.reference.watch import ReferenceChecks

__all__ = ["ReferenceChecks"]
