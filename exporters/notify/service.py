"""One Apprise URL. Apprise is slow to import, so import this module only where there is one."""

import logging
import re
from contextvars import ContextVar
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import apprise
from apprise.attachment.memory import AttachMemory

from rigwatch.exporters.notify.markup import without_markup, without_mentions
from rigwatch.exporters.notify.message import Message

MAX_CHARACTERS = 1800
_ROOM_FOR_ESCAPES = 0.9
_SHOW_TEXT_AS_IT_IS = {"json", "xml", "form", "ntfy", "gotify", "pover", "mailto", "matrix"}
"""Many others that Apprise takes for plain text, such as Discord and Mattermost, read markup in it."""
_PASSING = (HTTPStatus.NOT_FOUND, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
"""A proxy answers 404 while the service behind it is gone."""

_complaints: ContextVar[list[str]] = ContextVar("complaints")


def _keep_out_of_the_log(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.WARNING:
        _complaints.get([]).append(record.getMessage())
    return False


# Their logs quote URLs, tokens and topics.
logging.getLogger("apprise").addFilter(_keep_out_of_the_log)
for _library in ("apprise", "urllib3"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Refusal:
    status: int | None = None
    """Of HTTP, if the service answered."""

    @property
    def is_final(self) -> bool:
        """Whether the same message would be refused again."""
        answered = self.status is not None and self.status < HTTPStatus.INTERNAL_SERVER_ERROR
        return answered and self.status not in _PASSING

    def __str__(self) -> str:
        return f"status {self.status}" if self.status else "it cannot be reached, or refuses the message"


class Service:
    def __init__(self, url: str) -> None:
        """Opens no connection. Raises a ValueError that holds no part of the URL."""
        asset = apprise.AppriseAsset(
            app_id="rigwatch", app_desc="rigwatch", image_url_mask="", image_url_logo="", async_mode=False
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
        self._apprise = apprise.Apprise(plugin, asset)
        self.name = str(plugin.service_name)
        self.recipients = len(plugin)
        self.takes_pictures = bool(plugin.attachment_support)
        self.room = int(min(plugin.body_maxlen * _ROOM_FOR_ESCAPES, MAX_CHARACTERS))
        markup = plugin.resolve_format(apprise.NotifyFormat.TEXT)
        plain = markup == apprise.NotifyFormat.TEXT and _SHOW_TEXT_AS_IT_IS & plugin.schemas()
        # HTML has one way to escape, which Apprise applies.
        self.as_text = without_mentions if plain or markup == apprise.NotifyFormat.HTML else without_markup
        # Telegram's own Markdown refuses a lone underscore even inside a word, so it needs Apprise's escapes.
        self._reads_markdown = markup == apprise.NotifyFormat.MARKDOWN and "tgram" not in plugin.schemas()

    def send(self, message: Message, picture: bytes | None = None) -> Refusal | None:
        """Blocks until the service has answered or timed out."""
        complaints: list[str] = []
        _complaints.set(complaints)
        attachment: Any = picture and AttachMemory(picture, "before-and-after.jpg", "image/jpeg")
        body, markup = message.body, apprise.NotifyFormat.TEXT
        if self._reads_markdown:
            # The names in it are harmless already, and Apprise's escapes would break the link.
            body, markup = re.sub(r"\n+", "\n\n", body), apprise.NotifyFormat.MARKDOWN
        if self._apprise.notify(
            body,
            message.title,
            notify_type=apprise.NotifyType(message.tone),
            body_format=markup,
            attach=attachment,
        ):
            return None
        # Apprise gives the status nowhere but in its log.
        status = re.search(r"\berror=([1-5][0-9]{2})\b", "\n".join(complaints))
        return Refusal(int(status[1]) if status else None)
