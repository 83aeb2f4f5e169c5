"""What a user can set, for all rigs or for one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from rigwatch.pipeline.catalog.faults import FAULTS
from rigwatch.pipeline.catalog.kinds import KINDS

Rate = Annotated[float, Field(gt=0, le=1000)] | Literal["all", "keyframes", "auto"]
Layout = Literal["side_by_side", "top_bottom"]

DEFAULT_RATE = 2.0


class StrictModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FaultSettings(StrictModel):
    enabled: bool = True
    """Whether the fault is reported."""
    sensitivity: float = Field(1.0, ge=0.1, le=10)
    """2 raises the fault at half the usual strength, 0.5 at twice."""
    hold_seconds: float | None = Field(None, ge=0, le=86400)
    """How long this fault must last before it is raised. Unset, the rig's `hold_seconds`."""

    @model_validator(mode="before")
    @classmethod
    def _expand_switch(cls, value: Any) -> Any:
        return {"enabled": value} if isinstance(value, bool | str) else value


class Region(StrictModel):
    x: float = Field(ge=0, lt=1)
    """The left edge, as a fraction of the width."""
    y: float = Field(ge=0, lt=1)
    """The top edge, as a fraction of the height."""
    width: float = Field(gt=0, le=1)
    """As a fraction of the picture's width."""
    height: float = Field(gt=0, le=1)
    """As a fraction of the picture's height."""
    camera: str | None = None
    """The camera it applies to. Unset, every camera of the rig."""


class Settings(StrictModel):
    rate: Rate = DEFAULT_RATE
    """Costly measurements a second, `all` frames, only `keyframes`, or `auto`: keyframes until in doubt."""
    baseline_seconds: float = Field(10.0, ge=1, le=3600)
    """How much healthy video the baseline is learned from."""
    hold_seconds: float = Field(5.0, ge=0, le=86400)
    """How long a fault must last before it is raised."""
    clear_seconds: float = Field(5.0, ge=0, le=86400)
    """How long a camera must be healthy before a fault clears."""
    faults: dict[str, FaultSettings] = Field(default_factory=dict)
    """Settings by fault name. `off` turns a fault off."""
    ignore: tuple[Region, ...] = Field((), max_length=64)
    """Parts of the picture to leave out, such as a screen or a clock."""
    free_to_move: bool = False
    """For a pan-tilt camera: `moved` is not raised, and each view it rests on is learned."""
    layout: Layout | None = None
    """How two eyes are packed in one stream. Unset, what the stream's tags say."""
    right_eye_first: bool = False
    """The right eye is the left or top half of a packed stream. The stream's tags can say so too."""
    projection: str | None = None
    """The projection of 360° video. Only `equirectangular` is supported. Unset, what the tags say."""
    rectified: bool = False
    """The eyes are meant to be row-aligned, so misalignment is judged against zero, not the baseline."""
    synchronized: bool = False
    """The cameras are meant to be in step, so a delay is judged against zero, not the usual one."""
    metrics: tuple[str, ...] = ("ssim", "psnr", "s1", "d6", "h2")
    """The full-reference metrics to compute against a reference stream."""

    @field_validator("faults")
    @classmethod
    def _known_faults(cls, faults: dict[str, FaultSettings]) -> dict[str, FaultSettings]:
        for name in faults:
            if name not in FAULTS:
                raise ValueError(f"unknown fault {name!r}; the faults are {', '.join(FAULTS)}")
        return faults

    def fault(self, name: str) -> FaultSettings:
        return self.faults.get(name, _DEFAULT_FAULT)

    def for_camera(self, camera: str) -> Self:
        """These settings without the regions of other cameras."""
        return self.model_copy(update={"ignore": tuple(r for r in self.ignore if r.camera in (None, camera))})


_DEFAULT_FAULT = FaultSettings()


@dataclass(frozen=True)
class RigSetup:
    """All that the pipeline knows of a rig. It holds names, never addresses."""

    name: str
    kind: str
    sources: tuple[str, ...]
    """The names of the streams. One for packed stereo; `stitched` for a stitched output."""
    references: tuple[str, ...] = ()
    """The sources that have a reference stream."""
    settings: Settings = field(default_factory=Settings)
    model: Mapping[str, Any] | None = None
    """A fitted model, as parsed from its JSON file."""

    def __post_init__(self) -> None:
        if self.settings.rate == "auto" and not self.can_rest:
            object.__setattr__(self, "settings", self.settings.model_copy(update={"rate": DEFAULT_RATE}))

    @property
    def can_rest(self) -> bool:
        """Whether keyframes can show that all is well. If not, `auto` stands for the default rate."""
        return KINDS[self.kind].rests and not self.references
