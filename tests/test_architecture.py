"""Imports run one way: agent to exporters and pipeline, and exporters to the pipeline's result types."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
OUTSIDE_WORLD = {
    "aiohttp",
    "asyncio",
    "av",
    "datetime",
    "http",
    "os",
    "pathlib",
    "socket",
    "subprocess",
    "time",
    "urllib",
}


def imports(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path.name, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("pipeline", ("rigwatch.pipeline.",)),
        (
            "exporters",
            ("rigwatch.exporters.", "rigwatch.pipeline.core.readings.", "rigwatch.pipeline.catalog."),
        ),
        ("agent", ("rigwatch.",)),
    ],
)
def test_import_direction(folder, allowed):
    own = [
        (file, name)
        for file, name in imports(folder)
        if name.split(".")[0] in {"rigwatch", "tests", "deploy"}
    ]
    assert own
    assert [(file, name) for file, name in own if not name.startswith(allowed)] == []


def test_the_pipeline_leaves_the_outside_world_alone():
    assert [(file, name) for file, name in imports("pipeline") if name.split(".")[0] in OUTSIDE_WORLD] == []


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
