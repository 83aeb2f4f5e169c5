from tests.support.feeding import Camera, view

NIGHT = view() // 7


class Car(Camera):
    kind = "first_person"


def test_the_night_is_not_dark_after_a_lit_place():
    lamps = view() // 30
    lamps[80:90, ::3] = 200
    assert "dark" not in Car().show(lamps, 14).show(view(), 7).show(lamps, 9).history


def test_a_light_that_has_lasted_is_missed_when_it_goes():
    assert "dark" in Car().show(NIGHT, 14).show(view(), 60).show(NIGHT, 9).raised
