"""Why a server gave no video, in words that name the cause and hold no part of the address."""

import socket
import ssl

from rigwatch.agent.sources import tls

TOO_LATE = "Nothing arrived in time."
CLOSED = "The connection was closed."
REFUSED = "The connection was refused."
NOT_VIDEO = "The server sent something that is not video."

_STATUSES = {
    401: "The server refused the user name or password (401).",
    403: "The server forbids access (403).",
    404: "The server has no stream at this path (404).",
    407: "The proxy refused its user name or password (407).",
    429: "The server is asked too often (429).",
    453: "The server has no bandwidth or session left (453). Close other viewers, or use a relay.",
    454: "The server does not know the session or the path (454). Check the path, or restart the camera.",
    461: "The server refuses this transport (461). Change rtsp_transport.",
    503: "The server is busy or unavailable (503).",
}
_FIRST_SERVER_ERROR = 500


def of_status(status: int) -> str:
    if status in _STATUSES:
        return _STATUSES[status]
    if status >= _FIRST_SERVER_ERROR:
        return f"The server failed with a 5XX error ({status})."
    return f"The server refused the request ({status})."


def of_error(error: BaseException) -> str:
    """For what Python's own connections raise."""
    if isinstance(error, TimeoutError):
        return TOO_LATE
    if isinstance(error, ssl.SSLError):
        return tls.explain(error)
    if isinstance(error, socket.gaierror | UnicodeError):
        return "The host cannot be found."
    if isinstance(error, ConnectionRefusedError):
        return REFUSED
    if isinstance(error, OSError) and error.strerror and not isinstance(error, ConnectionError):
        return f"{error.strerror}."
    return CLOSED
