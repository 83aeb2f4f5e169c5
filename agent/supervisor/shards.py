"""Splitting one config over several agents."""

import hashlib
import re
from dataclasses import dataclass
from typing import Self

from rigwatch.pipeline.core.errors import InputError

MAX_SHARDS = 1024


@dataclass(frozen=True)
class Shard:
    """Rendezvous hashing: when the count grows by one, only the rigs that the new shard wins will move."""

    index: int = 0
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not match or not int(match[1]) < int(match[2]) <= MAX_SHARDS:
            raise InputError(
                f"--shard takes I/N with I from 0 to N-1 and N up to {MAX_SHARDS}, such as 0/3, not {text!r}"
            )
        return cls(int(match[1]), int(match[2]))

    def holds(self, rig: str) -> bool:
        def weight(index: int) -> bytes:
            return hashlib.sha256(f"{index}/{rig}".encode()).digest()

        own = weight(self.index)
        return all(weight(index) <= own for index in range(self.count))
