"""Which pieces of an address are secret."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from rigwatch.agent.config.document import PLACEHOLDER
from rigwatch.agent.tools.importing.address import Address

_PASSWORD_KEY = r"pass|pas\b|pwd|psw|\bpw?\b|\bpin\b"
_TOKEN_KEY = r"token|key\b|secret|auth|\bsig|signature|credential|session|jwt|hash|hmac|psk|\bsid\b"
_KEY = re.compile(r"(?<![A-Za-z0-9])([A-Za-z][A-Za-z0-9]*)=")
# A raw & in a password starts no key. Xiongmai boards join their keys with _.
_END_OF_VALUE = re.compile(r"[&;][\w.-]+=|_(channel|stream|user)=|&?$")
_WORD = re.compile(r"[\w%+~-]+")
_RANDOM_RUN = re.compile(r"[A-Za-z0-9]{16,}")
_DIGIT_GROUPS_OF_A_TOKEN = 3
_SHORTEST_REPEATED_PASSWORD = 4
_UNIFI_PORTS = ("7441", "7447")
_XTREAM_PATH = re.compile(r"/live/[^/]+/([^/]+)/\d+\.(?:ts|m3u8)")


@dataclass(frozen=True)
class Secret:
    value: str = field(repr=False)
    kind: str = "password"
    in_login: bool = True
    """Only there does the config escape a variable's value."""
    of_broker: bool = False
    """A broker's password changes apart from the cameras', even where it is the same today."""


def pieces(address: Address) -> list[str | Secret]:
    """The address in order, as text that may be written and secrets that may not."""
    found: list[str | Secret] = []
    if address.scheme:
        found.append(f"{address.scheme}://")
        if address.password:
            password = Secret(unquote(address.password), of_broker=address.scheme.startswith("mqtt"))
            found += [f"{address.user}:", _unless_variable(password), "@"]
        elif address.user:
            found += [Secret(address.user, "token") if _is_random(address.user) else address.user, "@"]
        found.append(address.place)
    done = 0
    for start, end, kind in [] if address.tail_is_name else sorted(_secret_spans(address), key=_widest_first):
        if done <= start < end:
            secret = Secret(address.tail[start:end], kind, in_login=False)
            found += [address.tail[done:start], _unless_variable(secret)]
            done = end
    return [*found, address.tail[done:]]


def _unless_variable(secret: Secret) -> str | Secret:
    return secret if PLACEHOLDER.sub("", secret.value) else secret.value


def _widest_first(span: tuple[int, int, str]) -> tuple[int, int]:
    return span[0], -span[1]


def _secret_spans(address: Address) -> Iterator[tuple[int, int, str]]:
    tail = address.tail
    for key in _KEY.finditer(tail):
        for pattern, kind in ((_PASSWORD_KEY, "password"), (_TOKEN_KEY, "token")):
            if re.search(pattern, key[1], re.IGNORECASE):
                yield key.end(), _end_of_value(tail, key.end()), kind
    for password in {address.password, unquote(address.password)}:
        if len(password) >= _SHORTEST_REPEATED_PASSWORD:
            for again in re.finditer(rf"(?<![^\W_]){re.escape(password)}(?![^\W_])", tail):
                yield *again.span(), "password"
    if xtream := _XTREAM_PATH.fullmatch(tail):
        yield *xtream.span(1), "password"
    if address.scheme:
        for word in _WORD.finditer(PLACEHOLDER.sub(lambda match: " " * len(match[0]), tail)):
            if _is_random(word[0]) or (address.port in _UNIFI_PORTS and word.start() == 1):
                yield *word.span(), "token"


def _end_of_value(tail: str, start: int) -> int:
    end = next(_END_OF_VALUE.finditer(tail, start)).start()
    if "?" not in tail[:start] and (step := re.compile("[/?]").search(tail, start, end)):
        return step.start()
    return end


def _is_random(word: str) -> bool:
    runs = _RANDOM_RUN.findall(PLACEHOLDER.sub(" ", word))
    return any(len(re.findall(r"\d+", run)) >= _DIGIT_GROUPS_OF_A_TOKEN for run in runs)
