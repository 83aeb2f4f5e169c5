"""`rigwatch import` and `discover` run in this process, and their configs loaded."""

import os
import re
import subprocess
import sys
from unittest.mock import patch

from click.testing import CliRunner

from rigwatch.agent.cli import cli
from rigwatch.agent.config.loading import load_config


class Written:
    def __init__(self, folder, *arguments, env=None):
        result = CliRunner().invoke(cli, list(map(str, arguments)), env=env, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        self.text, self.report = result.stdout, result.stderr
        self.file = folder / "written.yaml"
        self.file.write_text(self.text, encoding="utf-8")
        self.variables = re.findall(r"^  (\w+)  ", self.report.partition("Set these")[2], re.MULTILINE)

    def load(self, **values):
        """With only the variables that the user was told of. One without a value holds its name."""
        assert set(values) <= set(self.variables)
        with patch.dict(os.environ, {name: name for name in self.variables} | values, clear=True):
            return load_config(self.file)

    def sources(self, **values):
        return {rig.name: rig.sources[rig.name].address for rig in self.load(**values).rigs}

    @property
    def skipped(self):
        lines = self.report.partition("Skipped:\n")[2].partition("\n\n")[0].splitlines()
        return dict(line.strip().split(": ", 1) for line in lines)

    def shows(self, secret):
        return secret in self.text + self.report


def imported(folder, content, *options, name="cameras", encoding="utf-8"):
    (folder / name).write_bytes(content.encode(encoding))
    return Written(folder, "import", folder / name, *options)


def rigwatch(*arguments, env=None):
    command = [sys.executable, "-m", "rigwatch.agent", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, env={**os.environ, **(env or {})}
    )
