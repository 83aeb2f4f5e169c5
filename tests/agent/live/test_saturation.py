import pytest

from rigwatch.agent.live.saturation import Saturation


def relieved(share, on_time):
    """Over ten seconds, when a reader that is runnable for this share of the time decodes less."""
    now = 0.0
    saturation = Saturation(lambda: now * share)
    return [now for tick in range(20) if saturation.needs_relief(now := tick / 2, on_time)]


def test_a_reader_that_never_waits_is_relieved_before_its_camera_seems_slow():
    assert relieved(1.0, True)[:10] == [1.5 + step / 2 for step in range(10)]


@pytest.mark.parametrize(("share", "on_time"), [(0.5, True), (1.0, False)])
def test_a_reader_with_room_or_with_a_visible_lag_is_left_alone(share, on_time):
    assert relieved(share, on_time) == []
