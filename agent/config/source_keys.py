"""The keys of the config file that say how a rig's sources are read."""

import os
import ssl
from functools import lru_cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from rigwatch.agent.secrets import shown
from rigwatch.agent.sources.source import Source
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import StrictModel

HardwareDevice = Literal["cuda", "vaapi", "videotoolbox", "d3d11va"]


class SourceKeys(StrictModel):
    rtsp_transport: Literal["tcp", "udp"] | None = None
    """How RTSP carries the video. Unset, TCP unless the camera refuses it. UDP loses packets under load."""
    folder_fps: float | None = Field(None, ge=0.0001, le=1000)
    """Pictures a second in a folder of pictures. Unset, as the times in their names say, else 25."""
    snapshot_seconds: float | None = Field(None, ge=1, le=86400)
    """The time between pictures of a snapshot URL (unset, 1) or a followed folder (unset, learned)."""
    follow: bool | None = None
    """Watch a folder for new pictures, and do not loop those in it. Unset, true with `snapshot_seconds`."""
    tls_verify: bool | None = None
    """Check the certificates of `https`, `rtsps` and `rtmps` sources. Unset, only with `tls_ca_file`."""
    tls_ca_file: str | None = Field(None, min_length=1)
    """The certificates to trust for sources, in PEM. Unset, the system's."""
    hardware_decoding: HardwareDevice | None = None
    """The kind of device that decodes the video. Unset, or where it cannot, the CPU does."""

    def parse_source(self, text: str, folder: Path | None = None) -> Source:
        """Paths are taken from `folder`."""
        verify = self.tls_ca_file is not None if self.tls_verify is None else self.tls_verify
        ca_file = None
        if verify and self.tls_ca_file:
            ca_file = os.path.abspath(os.path.join(folder or "", os.path.expanduser(self.tls_ca_file)))
            _check_certificates(ca_file)
        return Source.parse(
            text,
            folder,
            rtsp_transport=self.rtsp_transport,
            folder_fps=self.folder_fps,
            snapshot_seconds=self.snapshot_seconds,
            follow=self.snapshot_seconds is not None if self.follow is None else self.follow,
            tls_verify=verify,
            tls_ca_file=ca_file,
            hardware_decoding=self.hardware_decoding,
        )


def _check_certificates(path: str) -> None:
    if not os.path.isfile(path):
        raise InputError(f"tls_ca_file: {shown(path)}: no such file")
    if not _holds_certificates(path, os.path.getmtime(path)):
        raise InputError(f"tls_ca_file: {shown(path)} cannot be read as certificates in PEM")


@lru_cache(maxsize=16)
def _holds_certificates(path: str, _modified: float) -> bool:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        return False
    return True
