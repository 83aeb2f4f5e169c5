import json
import sys
from dataclasses import dataclass

import cv2
import pytest
from PIL import Image

from rigwatch.agent.cli import main
from tests.support.scenes import photo


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, "")
        return self.err.splitlines()[-1]


@pytest.fixture
def rigwatch(capsys, monkeypatch):
    """The real command, in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rigwatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def rated(tmp_path_factory):
    """A table of four scenes at four strengths of blur, with made-up scores that rise with it."""
    folder = tmp_path_factory.mktemp("rated")
    (folder / "test").mkdir()
    lines = ["test,reference,score,scene"]
    for index, scene in enumerate(("café", "roof", "wall", "tree")):
        picture = photo("china")[100 + 40 * index :, 100 * index :][:112, :160]
        Image.fromarray(picture).save(folder / f"{scene}.png")
        for level, sigma in enumerate((0.5, 1, 2, 4)):
            Image.fromarray(cv2.GaussianBlur(picture, (0, 0), sigma)).save(
                folder / f"test/{scene}{level}.png"
            )
            lines.append(f"test/{scene}{level}.png,{scene}.png,{20.5 + 15 * level + index},{scene}")
    (folder / "scores.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return folder / "scores.csv"
