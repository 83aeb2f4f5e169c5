"""Comparing a stream with its reference stream."""

from rigwatch.pipeline.reference.watch import ReferenceWatch

__all__ = ["ReferenceWatch"]
