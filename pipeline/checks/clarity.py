"""`clarity`: how good the picture is in itself."""

from rigwatch.pipeline.checks.check import Check


class Clarity(Check):
    pass
