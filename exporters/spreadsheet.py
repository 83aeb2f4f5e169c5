"""Each camera's healthy share, as CSV."""

import csv
import io
from collections.abc import Iterable

from rigwatch.exporters.fleet import CameraHistory, RigReport
from rigwatch.exporters.wording import encodable, natural_order

_COLUMNS = ("rig", "camera", "healthy_share", "watched_seconds", "faulty_seconds")
_STARTS_OF_A_FORMULA = ("=", "+", "-", "@")


def healthy_shares(reports: Iterable[RigReport]) -> bytes:
    reports = sorted(reports, key=lambda report: natural_order(report.status.rig))
    labels = sorted({name for report in reports for name in report.labels})
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join([*_COLUMNS, *(f"label_{name}" for name in labels)]) + writer.dialect.lineterminator)
    for report in reports:
        for camera in report.status.cameras:
            history = report.history.get(camera, CameraHistory())
            share = "" if history.healthy_share is None else round(history.healthy_share, 5)
            figures = share, round(history.watched_seconds), round(history.faulty_seconds)
            own = (_as_text(report.labels.get(name, "")) for name in labels)
            writer.writerow([_as_text(report.status.rig), _as_text(camera), *figures, *own])
    whole = encodable(text.getvalue())
    # Excel takes a file for UTF-8 only if it starts with the mark.
    return whole.encode("ascii" if whole.isascii() else "utf-8-sig")


def _as_text(cell: str) -> str:
    return f"'{cell}" if cell.lstrip().startswith(_STARTS_OF_A_FORMULA) else cell
