"""A config file, read into a `Config`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from rigwatch.agent.config.alert_keys import Mqtt
from rigwatch.agent.config.document import Entries, Mistake, line_at, parse
from rigwatch.agent.config.rules import cameras_of, check_rig, unknown
from rigwatch.agent.config.schema import ConfigFile, Defaults, Rig
from rigwatch.agent.config.setup import rig_setup
from rigwatch.agent.config.tidying import Tidier
from rigwatch.agent.config.types import Config, RigConfig, Tls, parse_listen, token_from_environment
from rigwatch.agent.config.validation import validate
from rigwatch.agent.secrets import shown
from rigwatch.agent.sources.source import Source
from rigwatch.agent.text_files import read_text
from rigwatch.exporters.mqtt.broker import Broker
from rigwatch.pipeline.catalog.kinds import KINDS, STITCHED
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Settings

MAX_BYTES = 8 << 20
_SETTINGS = tuple(Settings.model_fields)


def load_config(path: Path) -> Config:
    """Opens no source. Paths in the file are taken from the folder that it is in."""
    text = read_text(path, MAX_BYTES)
    try:
        document = Tidier(path.absolute().parent).tidy(parse(text))
        return _Loader(document, validate(document), path.absolute()).config()
    except Mistake as mistake:
        place = f", line {mistake.line}" if mistake.line else ""
        message = f"{shown(str(path))}{place}: {mistake}"
    raise InputError(message)


class _Loader:
    def __init__(self, document: Entries, file: ConfigFile, path: Path) -> None:
        self._document = document
        self._file = file
        self._config_file = path
        self._folder = path.parent
        self._model = cache(_read_model)

    def config(self) -> Config:
        file = self._file
        rigs: dict[str, RigConfig] = {}
        for index, rig in enumerate(file.rigs):
            if rig.name in rigs:
                first = line_at(self._document, ("rigs", list(rigs).index(rig.name), "name"))
                raise self._mistake(
                    index, f"two rigs are named '{rig.name}', the first on line {first}", "name"
                )
            rigs[rig.name] = self._rig(index, _with_defaults(rig, file.defaults))
        return Config(
            rigs=tuple(rigs.values()),
            listen=parse_listen(file.listen),
            state_dir=self._path(file.state_dir) if file.state_dir else None,
            workers=file.workers,
            token=file.token or token_from_environment(),
            tls=Tls(self._path(file.tls.cert_file), self._path(file.tls.key_file)) if file.tls else None,
            external_url=file.external_url,
            alertmanagers=file.alertmanagers,
            webhooks=file.webhooks,
            notify=file.notify,
            notify_pictures=file.notify_pictures,
            mqtt=self._broker(file.mqtt) if file.mqtt else None,
        )

    def _broker(self, keys: Mqtt) -> Broker:
        try:
            return keys.broker(self._config_file)
        except ValueError as error:
            raise Mistake(line_at(self._document, ("mqtt", "ca_file")), f"mqtt.ca_file: {error}") from None

    def _rig(self, index: int, rig: Rig) -> RigConfig:
        sources = self._sources(index, rig)
        kind = rig.kind or ("rig" if len(sources) > 1 else None)
        settings = Settings.model_construct(**{key: getattr(rig, key) for key in _SETTINGS})
        if (
            "layout" in self._document["rigs"][index]
            and kind
            and not (KINDS[kind].stereo and len(sources) == 1)
        ):
            raise self._mistake(
                index, "layout is for one packed source of the kind stereo or stereo360", "layout"
            )
        references = self._references(index, rig, sources)
        with self._blame(index, "model"):
            model = self._model(self._path(rig.model)) if rig.model else None
        with self._blame(index, "metrics"):
            _check_metrics(rig.metrics if "metrics" in rig.model_fields_set else ())
        mute = tuple(each.window() for each in rig.mute)
        with self._blame(index):
            config = check_rig(
                RigConfig(rig.name, sources, kind, references, rig.labels, settings, model, mute)
            )
        with self._blame(index, "projection"):
            rig_setup(config)
        for region in self._file.rigs[index].ignore:
            if region.camera not in (None, *cameras_of(config)):
                raise self._mistake(
                    index, unknown("camera", region.camera or "", cameras_of(config)), "ignore"
                )
        return config

    def _sources(self, index: int, rig: Rig) -> dict[str, Source]:
        if (rig.source is None) == (not rig.cameras):
            raise self._mistake(index, f"the rig '{rig.name}' needs either `source` or `cameras`")
        source = partial(self._source, index, rig)
        if rig.source is not None:
            sources = {rig.name: source(rig.source, "source")}
        else:
            sources = {name: source(text, "cameras", name) for name, text in (rig.cameras or {}).items()}
        if rig.stitched is not None:
            if STITCHED in sources:
                raise self._mistake(index, f"a camera must not be named {STITCHED}", "cameras", STITCHED)
            sources[STITCHED] = source(rig.stitched, "stitched")
        return sources

    def _references(self, index: int, rig: Rig, sources: dict[str, Source]) -> dict[str, Source]:
        named = rig.reference or {}
        if isinstance(named, str):
            if len(sources) > 1:
                raise self._mistake(
                    index, "with several sources, give each reference under its name", "reference"
                )
            named = dict.fromkeys(sources, named)
        return {name: self._source(index, rig, text, "reference", name) for name, text in named.items()}

    def _source(self, index: int, rig: Rig, text: str, *keys: str) -> Source:
        with self._blame(index, *keys):
            return rig.parse_source(text, self._folder)

    def _path(self, text: str) -> Path:
        return self._folder / os.path.expanduser(text)

    def _mistake(self, index: int, message: str, *keys: str) -> Mistake:
        inherited = keys and keys[0] not in self._document["rigs"][index]
        section: tuple[str | int, ...] = ("defaults",) if inherited else ("rigs", index)
        return Mistake(line_at(self._document, (*section, *keys)), message)

    @contextmanager
    def _blame(self, index: int, *keys: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._mistake(index, str(error), *keys) from None


def _with_defaults(rig: Rig, defaults: Defaults) -> Rig:
    values = {key: getattr(defaults, key) for key in defaults.model_fields_set - rig.model_fields_set}
    values["labels"] = defaults.labels | rig.labels
    values["faults"] = defaults.faults | {
        name: defaults.fault(name).model_copy(update=own.model_dump(exclude_unset=True))
        for name, own in rig.faults.items()
    }
    return rig.model_copy(update=values)


def _read_model(path: Path) -> dict[str, Any]:
    from rigwatch.agent.config.model_files import read_model

    return read_model(path)


def _check_metrics(names: tuple[str, ...]) -> None:
    if names:
        from rigwatch.pipeline.metrics.registry import check_stream_metrics

        check_stream_metrics(names)
