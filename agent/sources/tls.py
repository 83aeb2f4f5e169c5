"""Whom to trust. Python and FFmpeg both make TLS connections, and must agree whatever their defaults are."""

import os
import ssl
from contextlib import suppress
from functools import lru_cache

import certifi

from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.source import Source

_ALLOW_LEGACY_RENEGOTIATION = 0x4


def ffmpeg_options(source: Source) -> dict[str, str]:
    return {"tls_verify": "1", "ca_file": _ca_file(source)} if source.tls_verify else {"tls_verify": "0"}


def context_for(source: Source) -> ssl.SSLContext:
    if not source.tls_verify:
        return _trusting_all()
    try:
        return _trusting(_ca_file(source), os.stat(_ca_file(source)).st_mtime)
    except OSError:
        raise SourceError("The tls_ca_file cannot be read as certificates in PEM.") from None


def explain(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"The server's certificate is not trusted: {error.verify_message.rstrip('.')}. "
            "Check tls_ca_file and the host in the URL, or turn tls_verify off."
        )
    cause = (getattr(error, "reason", None) or "no reason given").lower().replace("_", " ")
    return f"The TLS handshake failed ({cause}). Check that this port speaks TLS."


def _ca_file(source: Source) -> str:
    """The FFmpeg in PyAV looks for the system's authorities where its build machine had them."""
    return source.tls_ca_file or ssl.get_default_verify_paths().cafile or certifi.where()


@lru_cache(maxsize=16)
def _trusting(ca_file: str, _modified: float) -> ssl.SSLContext:
    # Not the default context, which from Python 3.13 on refuses most home-made authorities.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(ca_file)
    return context


@lru_cache(maxsize=1)
def _trusting_all() -> ssl.SSLContext:
    """Old cameras have only old ciphers, and refusing them protects nothing where anyone is believed."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.minimum_version = ssl.TLSVersion.MINIMUM_SUPPORTED
    context.options |= _ALLOW_LEGACY_RENEGOTIATION
    with suppress(ssl.SSLError):
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
    return context
