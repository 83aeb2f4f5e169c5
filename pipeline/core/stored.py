"""Keeping what was learned across restarts."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from rigwatch.pipeline.core.observation import State


class Stored:
    """Dumps and restores the attributes that `stored` lists: numbers, arrays, or parts that do so themselves.

    A value must come back in the shape that it starts with. One that an older release did not store stays as
    it starts, and a key that is no longer listed is passed over.
    """

    stored: ClassVar[Mapping[str, str]] = {}
    """From a key in the state file, which must never change, to an attribute. A part's name may be dotted."""

    def dump(self) -> State:
        return {key: _dumped(attrgetter(name)(self)) for key, name in self.stored.items()}

    def restore(self, state: State) -> None:
        """Take back what `dump` gave in an earlier run. Raises on a value of the wrong type or shape."""
        for key in self.stored.keys() & state.keys():
            present = attrgetter(self.stored[key])(self)
            if isinstance(present, np.ndarray):
                setattr(self, self.stored[key], np.array(state[key], present.dtype).reshape(present.shape))
            elif isinstance(present, bool | float):
                setattr(self, self.stored[key], type(present)(state[key]))
            elif present is not None:
                present.restore(state[key])


def _dumped(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.copy()
    return value if value is None or isinstance(value, bool | float) else value.dump()
