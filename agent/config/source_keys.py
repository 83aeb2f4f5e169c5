"""The keys of the config file that say how a rig's sources are read."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from rigwatch.agent.sources.source import FOLDER_FPS, Source
from rigwatch.pipeline.settings import StrictModel


class SourceKeys(StrictModel):
    rtsp_transport: Literal["tcp", "udp"] = "tcp"
    """How RTSP carries the video. UDP loses packets under load, which shows as `corrupt`."""
    folder_fps: float = Field(FOLDER_FPS, ge=0.0001, le=1000)
    """Pictures a second, where the source is a folder of pictures."""

    def parse_source(self, text: str, folder: Path) -> Source:
        """Paths are taken from `folder`."""
        return Source.parse(text, folder, self.rtsp_transport, self.folder_fps)
