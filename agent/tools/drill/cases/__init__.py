"""The changes that are tried. Each module here lists its own in `CASES`."""

import pkgutil
from functools import cache
from importlib import import_module

from rigwatch.agent.tools.drill.scene import Case, Scene


@cache
def all_cases() -> tuple[Case, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return tuple(case for name in names for case in import_module(f"{__name__}.{name}").CASES)


def cases_for(scene: Scene) -> list[Case]:
    return [case for case in all_cases() if case.suits(scene)] if scene.cases is None else list(scene.cases)
