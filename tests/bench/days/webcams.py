"""Folders of snapshots named by their time, and the labels that say when each camera was not well."""

import csv
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path

import cv2
import numpy as np

HELD_OUT = ("beach-ir", "traffic-causeway", "yard-daylight")
LONGEST_FADE = 4500.0
_WIDTH = 480

# What may be raised, or must be, under each label. Any other alarm is false.
EXCUSED = {
    "dark": {"dark", "blank"},
    "weather": {"hazy"},
    "glare": {"hazy", "overexposed"},
    "drops": {"hazy", "blurred"},
    "blurred": {"hazy", "blurred"},
    "obstructed": {"obstructed", "hazy"},
    "moved": {"moved"},
}


@dataclass(frozen=True)
class Webcam:
    name: str
    files: tuple[Path, ...]
    labels: tuple[dict, ...]

    @cached_property
    def taken(self):
        """Seconds from the first snapshot to each."""
        times = [
            datetime.strptime(f.stem, "%Y%m%dT%H%M%S").replace(tzinfo=UTC).timestamp() for f in self.files
        ]
        return np.array(times) - times[0]

    @cached_property
    def played(self):
        """The same in a play, in which long gaps are shortened."""
        return np.concatenate([[0], np.cumsum(np.minimum(np.diff(self.taken), LONGEST_FADE))])

    @cached_property
    def states(self):
        return [{r["state"] for r in self.labels if r["first"] <= f.stem <= r["last"]} for f in self.files]

    def excused(self, first, last):
        """The faults that the labels allow at any of these snapshots."""
        states = set().union(*self.states[max(first, 0) : last + 1])
        return set().union(*(EXCUSED.get(state, ()) for state in states))

    def is_well(self, index):
        return not self.states[index] - {"weather", "scene-changed"}

    def greatest_changes(self, count, apart):
        """The healthy snapshots after which the tones change fastest, as at dawn, dusk or in a storm."""
        tones = np.log(
            [
                cv2.resize(self.picture(i), (16, 12), interpolation=cv2.INTER_AREA) + 10.0
                for i in range(len(self.files))
            ]
        )
        speeds = np.abs(np.diff(tones, axis=0)).mean(axis=(1, 2, 3)) / np.sqrt(np.diff(self.played))
        chosen = []
        for index in np.argsort(-speeds):
            usable = self.states[index] <= {"weather", "dark"}
            if usable and all(abs(self.played[index] - self.played[other]) >= apart for other in chosen):
                chosen.append(int(index))
        return chosen[:count]

    def index(self, stem):
        return next(i for i, file in enumerate(self.files) if file.stem >= stem)

    def picture(self, index):
        return _read(self.files[index], self.files[0])

    def faded(self, time):
        """The picture at this time of a play. A switch to or from night mode is a cut, as in a camera."""
        index = min(int(np.searchsorted(self.played, time, "right")), len(self.files) - 1)
        before, after = self.picture(index - 1), self.picture(index)
        if _is_grey(before) != _is_grey(after):
            return before
        share = min((time - self.played[index - 1]) / (self.played[index] - self.played[index - 1]), 1)
        return cv2.addWeighted(before, 1 - share, after, share, 0)


def webcams(data):
    days = data / "days"
    with (days / "labels.tsv").open(newline="") as file:
        labels = list(csv.DictReader(file, delimiter="\t"))
    for folder in sorted(path for path in days.iterdir() if path.is_dir()):
        own = tuple(row for row in labels if row["name"] == folder.name)
        yield Webcam(folder.name, tuple(sorted(folder.glob("*.jpg"))), own)


@lru_cache(maxsize=8)
def _read(path, first):
    picture = cv2.imread(str(path), cv2.IMREAD_COLOR)[..., ::-1]
    height, width = (picture if path == first else _read(first, first)).shape[:2]
    scale = min(1, _WIDTH / width)
    size = int(width * scale) // 2 * 2, int(height * scale) // 2 * 2
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def _is_grey(picture):
    sample = picture[::16, ::16]
    return (sample.max(axis=2) - sample.min(axis=2)).mean() < 3
