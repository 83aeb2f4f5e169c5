"""The one table of metrics. It names each implementation and loads none of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from rigwatch.pipeline.core.errors import InputError


@dataclass(frozen=True)
class Metric:
    name: str
    summary: str
    implementation: str
    """`module:function` in this package."""
    ideal: float | None
    """The value for identical pictures, or None where a model decides it."""
    better: Literal["higher", "lower", "nearer 1"]
    needs_color: bool = False
    """It is about colour, so a stream's luma will not do."""
    takes: Literal["pair", "eyes", "views", "metrics", "picture"] = "pair"
    """Two pictures; two lists of eyes; views and their panorama; other metrics' values; or the test alone."""
    needs_model: bool = False


def _avcibas(
    name: str,
    summary: str,
    implementation: str,
    better: Literal["higher", "lower", "nearer 1"] = "lower",
    needs_color: bool = False,
) -> Metric:
    return Metric(name, summary, f"avcibas.{implementation}", float(better != "lower"), better, needs_color)


# fmt: off
METRICS = {metric.name: metric for metric in (
    Metric("psnr", "Peak signal-to-noise ratio on grey, in dB", "psnr:psnr", 100, "higher"),
    Metric("psnr_rgb", "PSNR on RGB, in dB", "psnr:psnr_rgb", 100, "higher", needs_color=True),
    Metric("ssim", "Structural similarity", "ssim:ssim", 1, "higher"),
    Metric("ssim_downsampled", "SSIM at about 256 pixels a side", "ssim:ssim_downsampled", 1, "higher"),
    Metric("ms_ssim", "Multi-scale SSIM", "ssim:ms_ssim", 1, "higher"),
    Metric("fsim", "Feature similarity", "fsim:fsim", 1, "higher"),
    Metric("fsimc", "FSIM with colour", "fsim:fsimc", 1, "higher", needs_color=True),
    Metric("vif", "Visual information fidelity", "vif:vif", 1, "higher"),
    Metric("ws_psnr", "PSNR weighted by area on the sphere, in dB", "psnr:ws_psnr", 100, "higher"),
    Metric("s_psnr", "PSNR at even points on the sphere, in dB", "psnr:s_psnr", 100, "higher"),
    Metric("cpp_psnr", "PSNR in the Craster projection, in dB", "psnr:cpp_psnr", 100, "higher"),
    Metric("lvi", "Local visual information", "composite:read_lvi", 1, "higher"),
    Metric("miqm", "Multi-camera image quality", "composite:read_miqm", 1, "higher"),
    Metric("siqe", "Opinion score of a stitched panorama", "composite:read_siqe", None, "higher",
           takes="views", needs_model=True),
    Metric("siqe_index", "Training-free SIQE index", "composite:read_siqe", 100, "higher", takes="views"),
    Metric("stereo360", "Quality of 360° pictures from 20 viewports", "composite:read_viewports", 1, "higher",
           takes="eyes"),
    Metric("stereo360_qoe", "Quality of experience of stereo 360° pictures", "composite:read_viewports", None,
           "higher", takes="eyes"),
    Metric("clarity", "How good the test is in itself", "composite:read_clarity", None, "higher",
           takes="picture"),
    Metric("blend", "Opinion score of a fitted blend", "", None, "higher", takes="metrics", needs_model=True),
    _avcibas("d1", "Mean square error", "difference:mean_square_error"),
    _avcibas("d2", "Mean absolute error", "difference:mean_absolute_error"),
    _avcibas("d3", "Largest errors", "difference:largest_errors"),
    _avcibas("d4", "Perceptual colour error", "difference:perceptual_color_error", needs_color=True),
    _avcibas("d5", "Neighbourhood error", "difference:neighborhood_error"),
    _avcibas("d6", "Multiresolution error", "difference:multiresolution_error"),
    _avcibas("minkowski", "Minkowski average of order 4", "difference:minkowski_error"),
    _avcibas("max_error", "Largest error", "difference:maximum_error"),
    Metric("snr", "Signal-to-noise ratio, in dB", "avcibas.difference:signal_to_noise", 100, "higher"),
    _avcibas("c1", "Structural content", "correlation:structural_content", "nearer 1"),
    _avcibas("c2", "Cross-correlation", "correlation:cross_correlation", "nearer 1"),
    _avcibas("c3", "Czekanowski distance", "correlation:czekanowski_distance", needs_color=True),
    _avcibas("c4", "Angle similarity", "correlation:angle_similarity", "higher", needs_color=True),
    _avcibas("c5", "Angle and magnitude", "correlation:angle_and_magnitude", needs_color=True),
    _avcibas("e1", "Pratt's edge measure", "edges:pratt_measure", "higher"),
    _avcibas("e2", "Edge stability", "edges:edge_stability"),
    _avcibas("s1", "Spectral phase", "spectral:spectral_phase"),
    _avcibas("spectral_magnitude", "Spectral magnitude", "spectral:spectral_magnitude"),
    _avcibas("s2", "Spectral phase and magnitude", "spectral:spectral_phase_magnitude"),
    _avcibas("s3", "Block magnitude", "spectral:block_magnitude"),
    _avcibas("s4", "Block phase", "spectral:block_phase"),
    _avcibas("s5", "Block phase and magnitude", "spectral:block_phase_magnitude"),
    _avcibas("s3_mean", "Block magnitude, mean", "spectral:mean_block_magnitude"),
    _avcibas("s4_mean", "Block phase, mean", "spectral:mean_block_phase"),
    _avcibas("s5_mean", "Block phase and magnitude, mean", "spectral:mean_block_phase_magnitude"),
    _avcibas("s3_max", "Block magnitude, worst", "spectral:worst_block_magnitude"),
    _avcibas("s4_max", "Block phase, worst", "spectral:worst_block_phase"),
    _avcibas("s5_max", "Block phase and magnitude, worst", "spectral:worst_block_phase_magnitude"),
    _avcibas("h1", "Visual absolute error", "visual:visual_absolute_error"),
    _avcibas("h2", "Visual L2 error", "visual:visual_l2_error"),
)}
# fmt: on

PAIR_METRICS = tuple(name for name, metric in METRICS.items() if metric.takes == "pair")
"""Those that need nothing but two pictures. They are the ones that a reference stream or a blend can use."""


def known_metrics(names: Iterable[str]) -> tuple[str, ...]:
    """The names as the table spells them, without repeats. `all` stands for every metric of a plain pair."""
    known: list[str] = []
    for typed in names:
        name = typed.strip().lower().replace("-", "_")
        if name == "all":
            known += PAIR_METRICS
        elif name in METRICS:
            known.append(name)
        elif name:
            near = get_close_matches(name[:40], METRICS, 1)
            hint = f" (did you mean {near[0]}?)" if near else ""
            raise InputError(f"unknown metric {typed[:40]!r}{hint}; the metrics are {', '.join(METRICS)}")
    return tuple(dict.fromkeys(known))


def check_stream_metrics(names: Iterable[str]) -> tuple[str, ...]:
    """As `known_metrics`, for a reference stream."""
    known = known_metrics(names)
    for name in known:
        if name not in PAIR_METRICS:
            raise InputError(f"{name} cannot be listed under metrics: it comes with a rig's kind or model")
    return known
