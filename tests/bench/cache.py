"""Where the benchmarks keep the clips that they encode. Either folder can be deleted at any time."""

import os
from pathlib import Path

_ROOT = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
ACCURACY_CACHE = _ROOT / "rigwatch-accuracy"
SPEED_CACHE = _ROOT / "rigwatch-speed"
