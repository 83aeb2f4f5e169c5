"""Outside programs that some tests run against."""

import os
import shutil

import pytest


def missing(what):
    """Skip for want of `what`, or fail in CI, where everything must be installed."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def program(*names):
    """The path of the first of these programs that is installed."""
    return next(filter(None, map(shutil.which, names)), None) or missing(names[0])
