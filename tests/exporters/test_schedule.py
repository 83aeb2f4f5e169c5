from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.exporters.schedule import Window, muted_at, parse_days, parse_hours, parse_zone

BERLIN = parse_zone("Europe/Berlin")


def window(days, hours):
    return Window(frozenset({"dark"}), parse_days(days), parse_hours(hours), BERLIN)


@pytest.mark.parametrize(
    ("moment", "is_muted"),
    [
        ("2026-03-23T06:00+01:00", False),  # Monday morning belongs to Sunday's night
        ("2026-03-23T18:59+01:00", False),
        ("2026-03-23T19:00+01:00", True),
        ("2026-03-28T06:59+01:00", True),  # and Saturday morning to Friday's
        ("2026-03-28T07:00+01:00", False),
        ("2026-03-28T20:00+01:00", False),
        ("2026-03-30T17:00+00:00", True),  # summer time has begun
    ],
)
def test_a_night_belongs_to_the_day_on_which_it_begins(moment, is_muted):
    muted = muted_at([window("mon-fri", "19:00-07:00")], datetime.fromisoformat(moment).timestamp())
    assert muted == ({"dark"} if is_muted else set())


@settings(derandomize=True)
@given(st.integers(0, 2**31), st.integers(0, 23), st.integers(1, 23))
def test_a_window_and_its_opposite_cover_every_moment_once(moment, start, length):
    end = (start + length) % 24
    assert window("mon-sun", f"{start}-{end}").covers(moment) != window("mon-sun", f"{end}-{start}").covers(
        moment
    )


def test_days_and_hours_are_read_as_people_write_them():
    assert (
        parse_days("Fri – Mon")
        == parse_days("friday to sun, MO")
        == parse_days("fri sat;sun mon,")
        == {4, 5, 6, 0}
    )
    assert parse_hours("9-17") == parse_hours("09:00 – 17.00") == parse_hours("9:00 to 17:00") == (540, 1020)
    for days in ("", "t", "mon-", "weekday"):
        with pytest.raises(ValueError, match="days of the week"):
            parse_days(days)
    for hours in ("19:00", "24:00-7", "7-24:01", "7pm-7am"):
        with pytest.raises(ValueError, match="24-hour clock"):
            parse_hours(hours)
