"""The HTTP client of all web sources.

FFmpeg's own knows only MD5 digests, has its own idea of proxies, and loses TLS settings on the way to the
segments of a playlist. So Python fetches, and FFmpeg is handed the bytes.
"""

import gzip
import ipaddress
import ssl
import string
import time
import urllib.request
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from urllib.error import URLError
from urllib.parse import quote, urljoin, urlsplit

from rigwatch.agent.sources import refusals, tls
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.login import Login, challenges, split_credentials
from rigwatch.agent.sources.source import Source

_CHUNK_BYTES = 1 << 16
_MOST_REDIRECTS = 8
_REDIRECTS = frozenset({301, 302, 303, 307, 308})
_HEADERS = {"User-Agent": "rigwatch", "Accept": "*/*"}


class Reply:
    """A body that is yet to be read. Close it."""

    def __init__(self, response: HTTPResponse, url: str) -> None:
        self.url = url
        """Where it came from, after redirects."""
        self.headers = response.headers
        self.is_partial = response.status == HTTPStatus.PARTIAL_CONTENT
        self.content_type = response.headers.get_content_type()
        zipped = response.headers.get("Content-Encoding", "").lower() == "gzip"
        self.size = None if zipped else response.length
        self._response = response
        self._body = gzip.GzipFile(fileobj=response) if zipped else response
        self._ahead = b""

    def read(self, count: int = _CHUNK_BYTES) -> bytes:
        """What has arrived, up to this much. Nothing only at the end."""
        if self._ahead:
            data, self._ahead = self._ahead[:count], self._ahead[count:]
            return data
        with _explained():
            data = self._body.read1(count)
        if not data and self._response.length:
            raise SourceError("The connection was closed before all had arrived.")
        return data

    def chunks(self, limit: int, seconds: float) -> Iterator[bytes]:
        deadline, total = time.monotonic() + seconds, 0
        while data := self.read():
            total += len(data)
            if total > limit:
                raise SourceError(f"The server's answer is larger than the limit of {limit >> 20} MiB.")
            if time.monotonic() > deadline:
                raise SourceError("The server's answer arrives too slowly.")
            yield data

    def whole(self, limit: int, seconds: float) -> bytes:
        with closing(self):
            return b"".join(self.chunks(limit, seconds))

    def put_back(self, data: bytes) -> None:
        self._ahead = data + self._ahead

    def peek(self, count: int) -> bytes:
        head = b""
        while len(head) < count and (data := self.read(count - len(head))):
            head += data
        self.put_back(head)
        return head

    def close(self) -> None:
        self._response.close()


class Web:
    """One source's requests, with its cookies. Its password goes to its own host alone."""

    def __init__(self, source: Source, timeout: float) -> None:
        self.url, credentials = split_credentials(source.address)
        self.timeout = timeout
        self._logins = {_origin(self.url): Login(credentials)} if credentials else {}
        self._opener = urllib.request.OpenerDirector()
        for handler in (
            _Proxies(),
            urllib.request.HTTPHandler(),
            urllib.request.HTTPSHandler(context=tls.context_for(source)),
            urllib.request.HTTPCookieProcessor(),
        ):
            self._opener.add_handler(handler)

    def get(self, url: str, headers: Mapping[str, str] | None = None) -> Reply:
        for _ in range(_MOST_REDIRECTS):
            if not url.lower().startswith(("http://", "https://")):
                raise SourceError("The server points to something that is not video on the web.")
            url, credentials = split_credentials(quote(url, string.punctuation, errors="surrogateescape"))
            with _explained():
                if credentials:
                    self._logins.setdefault(_origin(url), Login(credentials))
                response = self._ask(url, _HEADERS | dict(headers or {}))
                if response.status < HTTPStatus.MULTIPLE_CHOICES:
                    return Reply(response, url)
                response.close()
                if response.status not in _REDIRECTS or "Location" not in response.headers:
                    raise SourceError(self._refusal(response, url))
                url = self._follow(url, response.headers["Location"])
        raise SourceError("The server redirects without end.")

    def _follow(self, url: str, location: str) -> str:
        target = urljoin(url, quote(location, string.punctuation, "latin-1"))
        moves_to_tls = (urlsplit(target).scheme, urlsplit(target).hostname) == (
            "https",
            urlsplit(url).hostname,
        )
        if moves_to_tls and _origin(url) in self._logins:
            self._logins.setdefault(_origin(target), self._logins[_origin(url)])
        return target

    def _ask(self, url: str, headers: dict[str, str]) -> HTTPResponse:
        login = self._logins.get(_origin(url))

        def send() -> HTTPResponse:
            request = urllib.request.Request(url)
            for name, value in (
                headers | (login.headers("GET", request.selector or "/") if login else {})
            ).items():
                request.add_header(name, value)
            host = request.host
            try:
                response: HTTPResponse = self._opener.open(request, timeout=self.timeout)
            except URLError as error:
                if request.host == host or isinstance(error.reason, ssl.SSLError):
                    raise
                raise SourceError(
                    f"The proxy fails. {_reason(error)} Check its variable and no_proxy."
                ) from None
            return response

        response = send()
        if response.status == HTTPStatus.UNAUTHORIZED and login and login.take(_demands(response)):
            response.close()
            return send()
        return response

    def _refusal(self, response: HTTPResponse, url: str) -> str:
        offers = _demands(response)
        if response.status == HTTPStatus.UNAUTHORIZED and challenges(offers):
            if _origin(url) not in self._logins:
                return "The server wants a user name and password (401), and the URL has none for it."
            if not Login("").take(offers):
                return "The server wants a login that is neither basic nor an MD5 or SHA-2 digest (401)."
        return refusals.of_status(response.status)


class _Proxies(urllib.request.ProxyHandler):
    """The usual variables. Beyond Python's reading of them: `all_proxy`, and networks in `no_proxy`."""

    def __init__(self) -> None:
        given = urllib.request.getproxies()
        self._exempt = given.get("no", "").replace(",", " ").split()
        chosen = {scheme: given.get(scheme) or given.get("all", "") for scheme in ("http", "https")}
        super().__init__({key: url for key, url in chosen.items() if url and not url.startswith("socks")})

    def proxy_open(self, req: urllib.request.Request, proxy: str, type: str) -> object:
        for entry in self._exempt:
            with suppress(ValueError):
                host = ipaddress.ip_address(urlsplit(req.full_url).hostname or "")
                if host in ipaddress.ip_network(entry, strict=False):
                    return None
        return super().proxy_open(req, proxy, type)


def _demands(response: HTTPResponse) -> list[str]:
    return response.headers.get_all("WWW-Authenticate") or []


def _origin(url: str) -> tuple[str, str]:
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.lower().removesuffix(":443" if parts.scheme == "https" else ":80")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except SourceError:
        raise
    except (OSError, HTTPException, ValueError, EOFError, zlib.error) as error:
        raise SourceError(_reason(error)) from None


def _reason(error: Exception) -> str:
    cause = error.reason if isinstance(error, URLError) and isinstance(error.reason, Exception) else error
    if str(cause).startswith("Tunnel connection failed"):
        return f"It refused the tunnel ({str(cause).split()[3]})."
    if isinstance(cause, OSError | UnicodeError | IncompleteRead):
        return refusals.of_error(cause)
    return "The server's answer is not HTTP. Check the scheme and the port."
