import subprocess
import sys


def test_help_loads_no_numerical_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rigwatch.agent", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "analyze" in run.stdout
    assert "click" in loaded
    assert not loaded & {"av", "cv2", "numpy", "scipy", "sklearn"}
