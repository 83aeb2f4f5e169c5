"""When each fault is raised, in words, with the numbers taken from the checks themselves."""

import inspect
import math
import re

from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS
from rigwatch.pipeline.checks.common import (
    blocking,
    color,
    damage,
    delay,
    exposure,
    flipping,
    frame_rate,
    freeze,
    grain,
    stalls,
)
from rigwatch.pipeline.checks.fixed import blur, cover, motion, slow, sudden, veil
from rigwatch.pipeline.checks.moving import blur as moving_blur
from rigwatch.pipeline.checks.moving import cover as moving_cover
from rigwatch.pipeline.checks.registry import CHECKS
from rigwatch.pipeline.geometry.sphere import WORKING_SIZE
from rigwatch.pipeline.geometry.stereo import Plane
from rigwatch.pipeline.kinds.first_person import kind as first_person
from rigwatch.pipeline.kinds.first_person import shake
from rigwatch.pipeline.kinds.panorama import horizon, lenses, tone_seam
from rigwatch.pipeline.kinds.panorama import seam as sphere_seam
from rigwatch.pipeline.kinds.rig import offset
from rigwatch.pipeline.kinds.rig import seam as rig_seam
from rigwatch.pipeline.kinds.stereo import depth
from rigwatch.pipeline.multiview import delay as time_offset
from rigwatch.pipeline.multiview import mismatch
from rigwatch.pipeline.reference import damage as reference
from rigwatch.pipeline.vision import wrap


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _up(logarithm: float) -> str:
    return f"{math.expm1(logarithm):.0%}"


def _down(logarithm: float) -> str:
    return f"{-math.expm1(-logarithm):.0%}"


_HEIGHT, _ROLL, _ZOOM, _KEYSTONE = Plane.limits
_TONE, _TINT, _ = mismatch.THRESHOLDS

THRESHOLDS = {
    "down": [f"No picture for {DOWN_AFTER_SECONDS:g} s, or a failed connection."],
    "frozen": [
        f"Nothing moves but {_percent(freeze._TICKING_SHARE)} of the picture (a clock), and keyframes differ "
        f"by {_percent(freeze._FROZEN_RATIO)} of what is usual, all over or in detailed parts.",
        "[A loop, one half, or repeated snapshots](../judging.md#video-that-is-not-live-frozen).",
        "Stereo: one eye stops, while the other moves on.",
    ],
    "blank": [f"{_percent(exposure._FLAT_SHARE)} of the picture is one tone."],
    "dark": [
        f"{_percent(exposure._DARK_RATIO)} of the recent brightness, "
        f"and under {exposure._DIM_LEVEL / 255:.0%} of white.",
        f"No part is brighter than {exposure._DARK_HIGHLIGHTS / 255:.0%} of white, "
        f"or {exposure._DARK_HIGHLIGHTS_AT_START / 255:.0%} at start-up.",
    ],
    "overexposed": [f"{_percent(exposure._NEWLY_CLIPPED)} of what was not clipped is."],
    "blurred": [
        f"At rest: as soft as a Gaussian blur with σ of {_percent(blur.BLUR_LIMIT)} of the height "
        "would make this very scene.",
        f"In motion: added blur with σ of {_percent(moving_blur._LENS_THRESHOLD)} of the shorter side, "
        f"or of {_percent(moving_blur._STREAK_THRESHOLD)} along one direction.",
        f"360°: one half of the sphere is {_down(-lenses._SOFT)} less sharp than the opposite half.",
    ],
    "obstructed": [
        f"At rest: {_percent(cover.COVERED_SHARE)} of the view is hidden by something that stays put, "
        f"or {_percent(slow._COVERED_SHARE_ACROSS_LIGHTS)} if it came over hours.",
        f"In motion: {_percent(moving_cover._THRESHOLD)} is hidden by something that moves with the camera.",
        f"360° in motion: one half has {_down(-lenses._BARE)} less structure than the opposite half.",
    ],
    "hazy": [
        f"Contrast falls to {_percent(veil._CONTRAST_LEFT)} of normal, or something bright veils "
        f"{_percent(veil._VEILED_SHARE)} of the view, for {sudden._VEIL_SECONDS:g} s."
    ],
    "noisy": [
        f"The quietest parts flicker by at least {grain._TEMPORAL_LIMIT:g} grey levels, "
        "and are grainier than at first."
    ],
    "blocky": [
        f"Small steps of tone gather on macroblock borders, {_up(blocking._EXCESS_LIMIT)} more than usual."
    ],
    "color_shift": [
        f"Red and blue are both {_up(color._TINT_LIMIT)} up against green, "
        f"or both {_down(color._TINT_LIMIT)} down."
    ],
    "corrupt": [
        f"Data is lost twice within {damage._WINDOW_SECONDS:g} s, "
        f"or {damage._WINDOW_FRAMES} frames on a slow camera.",
        f"Stereo: an eye is wrapped round by {_percent(wrap.SMALLEST_WRAP[0])} of its width "
        f"or {_percent(wrap.SMALLEST_WRAP[1])} of its height.",
    ],
    "low_fps": [
        f"{_percent(frame_rate._LOW_RATIO)} of the usual frame rate.",
        f"{stalls._FEWEST_STALLS} stalls within {stalls._WINDOW_SECONDS:g} s "
        f"that lose {_percent(stalls._LOST_SHARE)} of that time.",
    ],
    "unstable": [
        f"{flipping._FEWEST_FLIPS} flips of one sort within {flipping._WINDOW_SECONDS:g} s, "
        f"spread over at least {flipping._SHORTEST_SECONDS:g} s."
    ],
    "delayed": [f"Pictures arrive {delay._LIMIT_SECONDS:g} s later than they did at best."],
    "moved": [
        f"{motion._ROLL_LIMIT:g}° of roll, a shift of {_percent(motion._SHIFT_LIMIT)} of the width, "
        f"{_percent(motion._ZOOM_LIMIT)} of zoom, {motion._SHEAR_LIMIT:g} of shear, or another view."
    ],
    "shaky": [
        f"`camera`: jumps of {_percent(motion._SHAKE_LIMIT)} of the width, "
        f"and {motion._SHAKE_OVER_USUAL:g} times what is usual.",
        f"`first_person`: {_percent(shake._THRESHOLD)} of the width of added shake, "
        f"and {shake._TIMES_USUAL:g} times what is usual.",
    ],
    "tilted": [
        f"`first_person`: a lasting roll of {first_person._TILTED_DEGREES:g}°.",
        f"360°: the horizon is {horizon._TILT_LIMIT:g}° off.",
    ],
    "sheared": [f"A lasting shear of {first_person._SHEARED:g}."],
    "misaligned": [
        f"`rig`: {offset._TURN_THRESHOLD:g}° of roll, a shift of {_percent(offset._SHIFT_THRESHOLD)} of the "
        f"width or {_percent(offset._GROWTH_THRESHOLD)} of zoom; or an overlap that is lost while the "
        "neighbour has not moved.",
        f"Stereo: {_percent(_HEIGHT)} of the height, {_ROLL:g}° of roll, {_percent(_ZOOM)} of zoom "
        f"or {_percent(_KEYSTONE)} of keystone.",
    ],
    "mismatched": [
        f"{_down(_TONE)} darker, {_up(_TONE)} brighter, or {_up(_TINT)} more red or blue, "
        "than it was against a neighbour."
    ],
    "out_of_sync": [
        f"{1000 * time_offset._THRESHOLD:g} ms from the usual offset, or from none if `synchronized`, "
        f"and at least {time_offset._THRESHOLD_FRAMES:g} of a frame."
    ],
    "eyes_swapped": ["The learned map of disparity is negated."],
    "no_depth": [
        f"No disparity beyond {depth._NO_OFFSET * depth._LEAST_ERROR:g} pixel on average, "
        f"at the working size, or up to {depth._NO_OFFSET:g} under coarse coding."
    ],
    "seam": [
        "`rig`: a band of the panorama whose detail correlates with that of every camera there "
        f"by {rig_seam._THRESHOLD:g} less than it used to.",
        f"360°: a break or ghost of {sphere_seam._NEAREST / WORKING_SIZE[0]:.1%} to "
        f"{sphere_seam._FARTHEST / WORKING_SIZE[0]:.1%} of the width, at most heights along a meridian.",
        f"360°: a step of {_up(tone_seam._THRESHOLD)} in brightness or in one colour along a meridian.",
    ],
    "degraded": [
        f"Detail of up to {reference.LOST_DETAIL_LIMIT:g} grey levels is lost.",
        f"Noise with σ of {reference._NOISE_LIMIT:g} grey levels that the reference lacks.",
        f"A colour cast of {_percent(reference._CAST_LIMIT)} of the brightness.",
    ],
}


def thresholds_of(fault: str) -> list[str]:
    """For a fault that has no words above, the commented constants of the check that is named after it."""
    if fault in THRESHOLDS or fault not in CHECKS:
        return THRESHOLDS.get(fault, [])
    source = inspect.getsource(inspect.getmodule(CHECKS[fault]) or CHECKS[fault])
    constants = re.findall(r"^_([A-Z_]+) = (\S+)  # (.+)$", source, re.MULTILINE)
    return [f"{name.replace('_', ' ').capitalize()}: {value}. {why}" for name, value, why in constants]
