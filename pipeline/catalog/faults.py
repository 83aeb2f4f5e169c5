"""The faults, and which of them hides which."""

from dataclasses import dataclass
from typing import Literal

from rigwatch.pipeline.catalog.kinds import KINDS


@dataclass(frozen=True)
class Fault:
    name: str
    summary: str
    kinds: tuple[str, ...]
    severity: Literal["critical", "warning"]
    remedy: str
    about: Literal["picture", "stream", "rig"] = "picture"
    """`rig` is for those found by comparing a camera with the others of its rig."""
    spoils_picture: bool = True
    """False where the pictures are as good as ever, so that they can still be learned from."""


_ALL = tuple(KINDS)
_SEVERAL = ("rig", "stereo", "stereo360")
_STEREO = ("stereo", "stereo360")

# fmt: off
FAULTS = {fault.name: fault for fault in (
    Fault("down", "No picture is arriving", _ALL, "critical",
          "Check the camera's power, network and password. The rig's page gives the last error.", "stream"),
    Fault("frozen", "The picture is frozen", _ALL, "critical",
          "Restart the camera, or the encoder or relay that repeats its last picture."),
    Fault("blank", "The picture is blank", _ALL, "critical",
          "Check the lens cap, the cable from camera to encoder, and any privacy mode."),
    Fault("dark", "The picture is too dark", _ALL, "critical",
          "Check the lighting, the infrared lamp, and the camera's exposure and iris."),
    Fault("overexposed", "The picture is washed out", _ALL, "warning",
          "Look for a light that shines into the lens, and check the exposure and iris."),
    Fault("blurred", "The picture is blurred", _ALL, "warning",
          "Clean the lens or dome, then refocus."),
    Fault("obstructed", "The view is covered", _ALL, "critical",
          "Remove what covers the view. If it is there to stay, accept the view."),
    Fault("hazy", "Something on the window veils the picture", _ALL, "warning",
          "Wipe mist, dirt, drops or webs off the window. At night, shade it from the infrared lamp."),
    Fault("noisy", "The picture is noisy", _ALL, "warning",
          "Add light or limit the gain. On an analogue link, check the cable and its earthing."),
    Fault("blocky", "The picture is starved of bits", _ALL, "warning",
          "Raise the encoder's bit rate, or find what made it fall back."),
    Fault("color_shift", "The colours are off", _ALL, "warning",
          "Switch between day and night mode to free the infrared filter, and check the white balance."),
    Fault("corrupt", "The stream is damaged", _ALL, "warning",
          "Look for packet loss between camera and agent. Prefer TCP to UDP.", "stream"),
    Fault("low_fps", "The frame rate has dropped", _ALL, "warning",
          "Check the camera's load, its slow-shutter setting and the link's bandwidth.", "stream"),
    Fault("unstable", "The picture keeps flipping", _ALL, "warning",
          "Lock the focus or the day and night mode, or lengthen its switching delay. Check the lamps."),
    Fault("delayed", "The picture is falling behind", _ALL, "warning",
          "Lower the bit rate or free the link, and restart any relay. If it returns, check the timestamps.",
          "stream", spoils_picture=False),
    Fault("moved", "The camera has moved", ("camera",), "critical",
          "Aim the camera as in the normal picture. If the move was meant, accept the view."),
    Fault("shaky", "The camera is shaking", ("camera", "first_person"), "warning",
          "Tighten the mount, or damp it against wind and machinery."),
    Fault("tilted", "The camera is tilted", ("first_person", "panorama", "stereo360"), "warning",
          "Level the camera on its mount."),
    Fault("sheared", "The picture is sheared", ("first_person",), "warning",
          "Check the stabiliser and the rolling-shutter correction."),
    Fault("misaligned", "A camera is out of line with its rig", _SEVERAL, "critical",
          "Re-aim the camera that is named. If the rig was recalibrated, accept the view.", "rig"),
    Fault("mismatched", "A camera does not match its rig", _SEVERAL, "warning",
          "Give all cameras the same exposure and white balance.", "rig"),
    Fault("out_of_sync", "A camera is out of step with its rig", _SEVERAL, "warning",
          "Check the genlock or trigger, and the buffering on that camera's path.", "rig"),
    Fault("eyes_swapped", "Left and right are exchanged", _STEREO, "critical",
          "Exchange the two inputs, or the order in which they are packed.", "rig"),
    Fault("no_depth", "Both eyes show the same picture", _STEREO, "critical",
          "Check the routing: one camera is feeding both eyes.", "rig"),
    Fault("seam", "A join shows in the panorama", ("rig", "panorama", "stereo360"), "warning",
          "Recalibrate the stitcher."),
    Fault("degraded", "The stream is much worse than its reference", _ALL, "warning",
          "Check the bit rate and load of the encoders between the reference and this stream."),
)}
# fmt: on

COMMON_FAULTS = tuple(name for name, fault in FAULTS.items() if fault.kinds == _ALL and name != "degraded")
"""Those that every camera is checked for."""

_PICTURE_FAULTS, STREAM_FAULTS, COMPARING_FAULTS = (
    tuple(name for name, fault in FAULTS.items() if fault.about == about)
    for about in ("picture", "stream", "rig")
)

UNMEASURABLE = {"blank": "The picture is blank.", "dark": "The picture is too dark to judge."}
"""Those that leave nothing to measure, with the reason that is shown."""

NOT_LIVE = ("frozen",)
"""Those under which the picture measures as well as ever, and is of no use."""

UNCOMPARABLE = ("blank", "dark", "overexposed", "frozen", "noisy", "blocky", "shaky")
"""Those under which a picture differs from every known light, and has no fault of its view for that."""

SEEN_BETWEEN_KEYFRAMES = ("shaky", "frozen", "unstable", "out_of_sync", "corrupt")
"""Those that keyframes alone cannot follow."""

BLINDING = ("down", "corrupt", "blank", "dark", "overexposed")
"""Those under which little else can be seen."""

PHYSICAL = ("blurred", "obstructed", "hazy", "moved", "tilted", "misaligned")
"""Those of the lens or the mount. They stay raised through a night or an outage."""

OF_THE_MOUNT = ("moved", "shaky")
"""Those that a learned view can tell only of a camera that is meant to stay put."""

WORST_OF_MANY = ("seam",)
"""Those whose level is the worst of many places. Another light alone takes that past a half."""

MIMICS = {"frozen": (*COMPARING_FAULTS, "seam", "obstructed", "moved"), "hazy": ("mismatched", "seam")}
"""For a cause that is slow to tell, the faults that it looks like meanwhile, on any camera of the rig."""


def _picture_faults_but(*kept: str) -> tuple[str, ...]:
    """`unstable` is never among them: it is made of episodes of the others."""
    return tuple(name for name in _PICTURE_FAULTS if name not in (*kept, "unstable"))


_SIDE_EFFECTS = {
    "down": tuple(name for name in FAULTS if name != "down"),
    "corrupt": (*_PICTURE_FAULTS, "low_fps"),
    "blank": _picture_faults_but("blank"),
    "dark": _picture_faults_but("blank", "dark"),
    "overexposed": _picture_faults_but("blank", "dark", "overexposed"),
    "degraded": ("blocky", "blurred", "noisy", "color_shift"),
    "frozen": ("obstructed", "moved", "seam"),
    "unstable": ("dark", "overexposed", "blurred", "hazy", "noisy", "color_shift"),
    "low_fps": ("shaky",),
    "blocky": ("blurred", "frozen"),
    "hazy": ("blurred",),
    "moved": ("hazy",),
    "obstructed": ("blurred", "hazy", "moved", "color_shift", "seam"),
    "shaky": ("moved", "blurred", "frozen"),
    "tilted": ("sheared", "seam"),
    "out_of_sync": ("misaligned",),
    "eyes_swapped": ("misaligned",),
    "no_depth": ("misaligned",),
}

HIDES = {
    name: frozenset(_SIDE_EFFECTS.get(name, ()) + (COMPARING_FAULTS if name in COMMON_FAULTS else ()))
    for name in FAULTS
}
"""For each cause, the faults that are its side effects on the same camera."""
