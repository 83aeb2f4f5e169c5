"""One Apprise URL. Apprise is slow to import, so import this module only where there is one."""

import logging
import re
from contextvars import ContextVar
from typing import Any

import apprise

_STATUS = re.compile(r"\berror=([1-5][0-9]{2})\b")
_complaints: ContextVar[list[str]] = ContextVar("complaints")


class _Listener(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _complaints.get([]).append(record.getMessage())


# Their logs quote URLs, tokens and topics.
for _library in ("apprise", "urllib3"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(_Listener(logging.WARNING))


class Service:
    def __init__(self, url: str) -> None:
        """Opens no connection. Raises a ValueError that holds no part of the URL."""
        asset = apprise.AppriseAsset(
            app_id="rigwatch",
            app_desc="rigwatch",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            async_mode=False,
        )
        try:
            plugin: Any = apprise.Apprise.instantiate(url, asset)
        except Exception:
            plugin = None
        if plugin is None:
            raise ValueError(
                "Apprise cannot use this URL: its service is unknown or needs another package, or a part is "
                "missing; a plain HTTP receiver goes under webhooks"
            )
        self._plugin = plugin
        self.name = str(plugin.service_name)
