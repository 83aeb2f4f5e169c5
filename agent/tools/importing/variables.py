"""Naming the environment variables that stand for secrets."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

from rigwatch.agent.config.document import PLACEHOLDER
from rigwatch.agent.tools.importing.address import Address, variable
from rigwatch.agent.tools.importing.hiding import Secret, pieces

_OWNERS_NAMED = 3
_LONGEST_STEM = 40


class Variables:
    """Cameras with one password share one variable, so that fifty of them need one line."""

    def __init__(self, addresses: Iterable[tuple[str, Address]], meanings: dict[str, str]) -> None:
        """Each address comes with the name of its owner."""
        self.meanings: dict[str, str] = {}
        owners: dict[Secret, dict[str, None]] = {}
        for owner, address in addresses:
            for piece in pieces(address):
                if isinstance(piece, Secret):
                    owners.setdefault(piece, {})[owner] = None
                else:
                    for name in PLACEHOLDER.findall(piece):
                        self.meanings[name] = meanings.get(name, "the same as for the imported file")
        self._numbers: dict[str, count[int]] = {}
        self._names = {secret: self._add(secret, list(names)) for secret, names in owners.items()}

    def fill(self, address: Address) -> str:
        """The address with variables in place of its secrets."""
        return "".join(
            variable(self._names[each]) if isinstance(each, Secret) else each for each in pieces(address)
        )

    def _add(self, secret: Secret, owners: list[str]) -> str:
        name = stem = f"{'CAMERA' if owners[1:] else _stem(owners[0])}_{secret.kind.upper()}"
        while name in self.meanings:
            name = f"{stem}_{next(self._numbers.setdefault(stem, count(2)))}"
        others = len(owners) - _OWNERS_NAMED
        meaning = f"the {secret.kind} of {', '.join(owners[:_OWNERS_NAMED])}"
        meaning += f" and {others} more" if others > 0 else ""
        if not secret.in_login:
            meaning += ", as it stands in the URL's path or query"
        elif re.search(r"%[0-9A-Fa-f]{2}", secret.value):
            meaning += ", with %25 for any %"
        self.meanings[name] = meaning
        return name


def _stem(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.upper()).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Z0-9]+", letters[:_LONGEST_STEM]))
    return stem if stem[:1].isalpha() else f"CAMERA_{stem}".rstrip("_")
