"""The two ways in which a measurement can be refused."""

from typing import Literal

Reason = Literal["flat", "too_small", "no_match", "size_mismatch"]


class InputError(ValueError):
    """The input is wrong. The message is one line that names the cause and holds no secret."""


class Unmeasurable(ValueError):
    """A measure has no value on these pictures. `reason` says why in a word, the message in a sentence."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message
