"""Findings as a commented config, and as a report for the user."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from itertools import count
from pathlib import PurePath

from rigwatch.agent.config.document import PLACEHOLDER
from rigwatch.agent.config.loading import MAX_BYTES
from rigwatch.agent.config.rules import LONGEST_NAME
from rigwatch.agent.config.schema import MAX_RIGS
from rigwatch.agent.config.tidying import LONGEST_VALUE
from rigwatch.agent.secrets import redact
from rigwatch.agent.sources.source import Source
from rigwatch.agent.tools.importing.address import Address, as_typed
from rigwatch.agent.tools.importing.findings import Camera, Findings
from rigwatch.agent.tools.importing.variables import Variables
from rigwatch.pipeline.core.errors import InputError

NOTIFY_VARIABLE = "RIGWATCH_NOTIFY_URL"

_NOTIFY_MEANING = "an Apprise URL to send alerts to, such as ntfys://ntfy.sh/your-topic"
_SAMPLE_BROKER = "mqtt://broker.example:1883"
_NO_MQTT = "MQTT is commented out, as it needs the extra mqtt: in the checkout, run pip install '.[mqtt]'"
_UNPRINTABLE = ("Cc", "Cs", "Co", "Cn")
_ROOM_FOR_A_NUMBER = 8
_REASONS_IN_AN_ERROR = 3
_COMMENT_WIDTH = 108
_LONGEST_LABEL = 500


class Draft:
    def __init__(self, findings: Findings, notify: bool) -> None:
        if len(findings.cameras) > MAX_RIGS:
            raise InputError(f"there are more than the {MAX_RIGS:,} cameras that a config can hold")
        self._findings, self._notify = findings, notify
        self._has_mqtt = bool(findings.broker and find_spec("paho"))
        self._notes = findings.notes + ([_NO_MQTT] if findings.broker and not self._has_mqtt else [])
        self._skipped = [f"{_label(name)}: {_label(reason)}" for name, reason in findings.skipped]
        self.cameras = _named_apart(list(self._usable(findings.cameras)))
        if not self.cameras:
            more = ["..."] if self._skipped[_REASONS_IN_AN_ERROR:] else []
            reasons = "; ".join(self._skipped[:_REASONS_IN_AN_ERROR] + more)
            raise InputError(f"no camera to watch was found{f'. Skipped {reasons}' if reasons else ''}")
        owned = [(camera.name, camera.address) for camera in self.cameras]
        owned += [("MQTT", findings.broker)] if findings.broker else []
        self._variables = Variables(owned, findings.meanings)
        if notify:
            self._variables.meanings[NOTIFY_VARIABLE] = _NOTIFY_MEANING

    def config(self) -> str:
        lines = [f"# Made by rigwatch from {self._findings.origin}. Variables stand for the passwords."]
        lines += [f"# {line}" for line in self._advice()]
        lines += [
            "",
            "# What was learned survives a restart here, beside this file.",
            "state_dir: rigwatch-state",
            "",
            "# Keyframes while all is well, and every frame when in doubt. It spares most of the decoding.",
            "defaults:",
            "  rate: auto",
        ]
        lines += ["", *self._outputs(), "", "rigs:"]
        for camera in self.cameras:
            lines += [f"  # {_label(note)}" for note in camera.notes]
            lines += [f"  - name: {_scalar(camera.name)}"]
            lines += [f"    source: {_scalar(self._variables.fill(camera.address))}"]
            lines += [f"    {key}: {value}" for key, value in camera.settings.items()]
        content = "".join(f"{line.rstrip()}\n" for line in lines)
        if len(content.encode()) > MAX_BYTES:
            raise InputError(f"the config would be larger than the limit of {MAX_BYTES:,} bytes")
        return content

    def report(self) -> str:
        total = len(self.cameras)
        return "\n".join(
            [f"{total} camera{'s' * (total != 1)} from {self._findings.origin}.", *self._advice()]
        )

    def _usable(self, cameras: list[Camera]) -> Iterator[Camera]:
        for camera in cameras:
            if problem := _problem(camera.address):
                self._skipped.append(f"{_name(camera)}: {problem}")
            else:
                yield replace(camera, name=_name(camera))

    def _advice(self) -> Iterator[str]:
        for note in self._notes:
            yield from ("", *textwrap.wrap(_label(note), _COMMENT_WIDTH, break_on_hyphens=False))
        if self._skipped:
            yield from ("", "Skipped:", *(f"  {line}" for line in self._skipped))
        if meanings := self._variables.meanings:
            width = max(map(len, meanings))
            yield from ("", "Set these environment variables:")
            yield from (f"  {name:{width}}  {meaning}" for name, meaning in meanings.items())

    def _outputs(self) -> Iterator[str]:
        off = "" if self._notify else "# "
        yield "# Alerts to a phone, a chat or mail. With pictures, what the camera sees goes to that service."
        yield f'{off}notify: ["${{{NOTIFY_VARIABLE}}}"]'
        yield f"{off}notify_pictures: true"
        yield from ("", "# Each camera as a device in Home Assistant. It needs the extra `mqtt`.")
        broker, off = self._findings.broker, "" if self._has_mqtt else "# "
        yield f"{off}mqtt:"
        yield f"{off}  url: {_scalar(self._variables.fill(broker)) if broker else _SAMPLE_BROKER}"
        if self._findings.broker_ca_file:
            yield f"{off}  ca_file: {_scalar(self._findings.broker_ca_file)}"


def _problem(address: Address) -> str | None:
    """Why the config would refuse this address, whatever its variables hold."""
    whole = f"{address.user}{address.password}{address.place}{address.tail}"
    if len(whole) > LONGEST_VALUE // 2 or re.search(r"[\x00-\x1f]", whole):
        return "its address is too long or holds a control character"
    if not address.scheme and not address.tail.startswith(("/", "\ue000")):
        return "its address is neither a URL nor a whole path"
    scheme = PLACEHOLDER.sub("rtsp", address.scheme)
    sample = PLACEHOLDER.sub("1", f"{scheme}://{address.place}{address.tail.replace('@', '')}")
    if not scheme and address.tail.startswith("\ue000"):
        return "a login follows its first variable" if "@" in address.tail else None
    try:
        Source.parse(sample if scheme else address.tail)
    except InputError as error:
        return str(error)
    return None


def _label(text: str) -> str:
    """Foreign text on one line, without what a terminal or YAML would act on, and without URLs."""
    words = " ".join(unicodedata.normalize("NFC", as_typed(text[:_LONGEST_LABEL])).split())
    printable = "".join(each for each in words if unicodedata.category(each) not in _UNPRINTABLE)
    return re.sub(
        r"\S*://.*", lambda url: redact(url[0].replace(" ", "")).rpartition("://")[2], printable
    ).strip()


def _name(camera: Camera) -> str:
    address = camera.address
    fallback = PLACEHOLDER.sub(
        "", address.host.strip("[]") if address.scheme else PurePath(address.tail).stem
    )
    names = (camera.name, fallback if re.fullmatch(r"[\w .:-]+", fallback) else "", "camera")
    fitted = (_label(name)[: LONGEST_NAME - _ROOM_FOR_A_NUMBER].strip() for name in names)
    return next(name for name in fitted if name.strip("."))


def _named_apart(cameras: list[Camera]) -> list[Camera]:
    written, used = {camera.name for camera in cameras}, set()
    numbers = {name: count(2) for name in written}
    for camera in cameras:
        if camera.name in used:
            others = (f"{camera.name}-{number}" for number in numbers[camera.name])
            camera.notes = [*camera.notes, f"Another camera is named {camera.name}."]
            camera.name = next(name for name in others if name not in written)
        used.add(camera.name)
    return cameras


def _scalar(text: str) -> str:
    """Quoted unless every YAML reader would take it as this text."""
    # A $ just before a variable would turn it into text.
    text = as_typed(text.replace("${", "$${").replace("$\ue000", "%24\ue000"))
    is_plain = re.fullmatch(r"[A-Za-z][\w./:@${}?&=%-]*(?<!:)", text, re.ASCII)
    if is_plain and not re.fullmatch(r"y|n|yes|no|on|off|true|false|null", text, re.IGNORECASE):
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in quoted)
