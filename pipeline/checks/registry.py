"""Finds the checks that every camera gets."""

import pkgutil
from importlib import import_module

from rigwatch.pipeline.checks import common
from rigwatch.pipeline.checks.check import Check


def _find() -> dict[str, type[Check]]:
    found = {}
    for name in sorted(each.name for each in pkgutil.iter_modules(common.__path__)):
        module = import_module(f"{common.__name__}.{name}")
        for check in Check.__subclasses__():
            if check.__module__ == module.__name__:
                found[name] = check
    return dict(sorted(found.items(), key=lambda item: item[1].stage))


CHECKS = _find()
"""In the order in which they run, by their module's name. State is stored under it, so it must not change."""
