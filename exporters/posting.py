"""The conventions of an HTTP client: a URL as it was written, proxies, and `Retry-After`."""

import ipaddress
import re
import time
import urllib.request
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from urllib.parse import quote, urlsplit

from yarl import URL

MAX_RETRY_AFTER_SECONDS = 3600.0
_LEGAL_IN_A_URL = "%/?:@!$&'()*+,;=[]|^{}"


def exact_url(text: str) -> URL:
    """Only what cannot be sent is escaped, as a signature may cover the spelling of path and query."""
    parts = urlsplit(text)
    path, query = (quote(part, _LEGAL_IN_A_URL, errors="surrogateescape") for part in parts[2:4])
    origin = URL(f"{parts.scheme}://{parts.netloc}")
    return URL(f"{str(origin).rstrip('/')}{path or '/'}{'?' if query else ''}{query}", encoded=True)


def proxy_for(url: URL) -> str | None:
    """What `http_proxy`, `https_proxy` and `no_proxy` say, in either letter case."""
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme)
    if not proxy or urllib.request.proxy_bypass(f"{url.host_subcomponent}:{url.port}"):
        return None
    for entry in proxies.get("no", "").split(","):
        with suppress(ValueError):
            if ipaddress.ip_address(url.host or "") in ipaddress.ip_network(entry.strip(), strict=False):
                return None
    return proxy if "://" in proxy else f"http://{proxy}"


def retry_after(header: str) -> float:
    """The seconds that the header asks for, as a number or as a date. 0 if it makes no sense."""
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", header.strip()):
        return min(float(header), MAX_RETRY_AFTER_SECONDS)
    try:
        date = parsedate_to_datetime(header)
        seconds = date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), MAX_RETRY_AFTER_SECONDS)
