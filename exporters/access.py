"""Who may see and do what. Pictures from security cameras are sensitive."""

import hashlib
import hmac
import ipaddress
import math
import re
import socket
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from aiohttp import hdrs, web
from yarl import URL

from rigwatch.exporters.throttle import Throttle

SESSION_SECONDS = 30 * 86400
_KNOWN_SESSIONS = 256

NO_TOKEN_SET = (
    "This agent listens beyond loopback and has no token, so it serves only /metrics and its health. "
    "Set `token` in its config file, or the environment variable RIGWATCH_TOKEN, and start it again."
)
TOKEN_NEEDED = "This needs the agent's token. Send it in the header `Authorization: Bearer TOKEN`."
_FOREIGN_HOST = "This agent does not go by that host name. To reach it so, set `external_url` in its config."
_FOREIGN_SITE = "Pages of other sites cannot use this agent."


@dataclass(frozen=True)
class Access:
    token: str | None = field(default=None, repr=False)
    external_url: str | None = None
    """Where people reach the agent, if not at the address that it listens on."""

    @property
    def base_url(self) -> str:
        """`external_url` with no password, query or final slash. Empty if it is not set."""
        if not self.external_url:
            return ""
        return str(URL(self.external_url).with_user(None).with_query(None).with_fragment(None)).rstrip("/")


def link_base(url: str) -> str:
    """What links to the agent start with. One that listens on every address goes by its machine's name."""
    base = URL(Access(external_url=url).base_url)
    return str(base.with_host(socket.gethostname()) if base.host in ("0.0.0.0", "::") else base)


class Guard:
    """Raises the HTTP error for a request that is not allowed."""

    def __init__(self, access: Callable[[], Access]) -> None:
        self.access = access
        self.on_loopback = False
        self._throttle = Throttle()
        self._sessions: deque[str] = deque(maxlen=_KNOWN_SESSIONS)
        """Cookies that have been right. They are no guesses, so they pass while their address must wait."""

    def check_origin(self, request: web.Request) -> None:
        """Refuse what a page of another site made a browser send. Only browsers send these headers."""
        external = URL(self.access().base_url)
        if self.on_loopback and not _is_own_name(_host_name(request), external):
            raise web.HTTPForbidden(text=_FOREIGN_HOST + "\n")
        site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get(hdrs.ORIGIN)
        if site is not None:
            followed_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
            allowed = site in ("same-origin", "none") or followed_link
        else:
            own = {request.host.lower(), external.host_port_subcomponent}
            allowed = origin is None or origin.lower().partition("://")[2] in own
        if not allowed:
            raise web.HTTPForbidden(text=_FOREIGN_SITE + "\n")

    def check_token(self, request: web.Request) -> None:
        token = self.access().token
        if not token:
            if not self.on_loopback:
                raise web.HTTPForbidden(text=NO_TOKEN_SET + "\n")
            return
        scheme, _, given = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        is_bearer = scheme.lower() == "bearer"
        if not (self._has_session(request, token) or (is_bearer and self.is_token(request, given))):
            raise web.HTTPUnauthorized(text=TOKEN_NEEDED + "\n", headers={hdrs.WWW_AUTHENTICATE: "Bearer"})

    def is_token(self, request: web.Request, given: str) -> bool:
        """Raises the HTTP error for a client that has guessed too often."""
        token = self.access().token
        return bool(token) and self._guess(request, given.strip(), token or "")

    def start_session(self, request: web.Request, response: web.StreamResponse) -> None:
        """The cookie proves knowledge of the token without holding it, and dies when the token changes."""
        access = self.access()
        expiry = str(int(time.time()) + SESSION_SECONDS)
        response.set_cookie(
            _cookie_name(request),
            f"{expiry}.{_signature(access.token or '', expiry)}",
            max_age=SESSION_SECONDS,
            httponly=True,
            samesite="Lax",
            secure=request.secure or request.headers.get(hdrs.ORIGIN, "").startswith("https:"),
        )

    def end_session(self, request: web.Request, response: web.StreamResponse) -> None:
        response.del_cookie(_cookie_name(request))

    def _has_session(self, request: web.Request, token: str) -> bool:
        """A cookie can be made from a guess at the token, so a wrong one counts as a guess."""
        expiry, _, signature = request.cookies.get(_cookie_name(request), "").partition(".")
        if not re.fullmatch("[0-9]{1,12}", expiry) or int(expiry) <= time.time():
            return False
        right = _signature(token, expiry)
        if right in self._sessions and hmac.compare_digest(_bytes(signature), _bytes(right)):
            return True
        if is_right := self._guess(request, signature, right):
            self._sessions.append(right)
        return is_right

    def _guess(self, request: web.Request, given: str, right: str) -> bool:
        if wait := math.ceil(self._throttle.wait(request.remote)):
            raise web.HTTPTooManyRequests(
                text=f"Too many wrong tokens came from this address. Try again in {wait} s.\n",
                headers={hdrs.RETRY_AFTER: str(wait)},
            )
        if not (is_right := hmac.compare_digest(_bytes(given), _bytes(right))):
            self._throttle.note_wrong(request.remote)
        return is_right


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def _host_name(request: web.Request) -> str:
    try:
        return (URL(f"http://{request.headers.get(hdrs.HOST, 'localhost')}").host or "").rstrip(".")
    except ValueError:
        return ""


def _is_own_name(name: str, external: URL) -> bool:
    """Whether no stranger can point this name at loopback through DNS."""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        own = ("localhost", socket.gethostname().lower(), external.host)
        return name in own or name.endswith((".localhost", ".docker.internal", ".containers.internal"))
    return True


def _cookie_name(request: web.Request) -> str:
    # Browsers share cookies between ports, and one machine may run several agents.
    return "rigwatch_" + hashlib.sha256(_bytes(request.host)).hexdigest()[:8]


def _signature(token: str, expiry: str) -> str:
    return hmac.new(_bytes(token), b"session until " + _bytes(expiry), "sha256").hexdigest()


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")
