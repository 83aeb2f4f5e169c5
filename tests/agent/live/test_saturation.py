import pytest

from rigwatch.agent.live.saturation import Saturation


def relieved(share, settled):
    """Over ten seconds, when a reader that is runnable for this share of the time decodes less."""
    now = 0.0
    saturation = Saturation(lambda: now * share)
    return [now for tick in range(20) if saturation.needs_relief(now := tick / 2, settled)]


def test_a_reader_that_never_waits_is_relieved_before_its_camera_seems_slow():
    assert relieved(1.0, True)[:10] == [1.5 + step / 2 for step in range(10)]


@pytest.mark.parametrize(("share", "settled"), [(0.5, True), (1.0, False)])
def test_a_reader_with_room_or_in_the_opening_burst_is_left_alone(share, settled):
    assert relieved(share, settled) == []
