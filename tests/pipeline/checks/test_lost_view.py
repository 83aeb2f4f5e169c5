"""A view that is lost is `obstructed` if a cover closed over it. Else it is `moved`, and stays so."""

from dataclasses import replace

import numpy as np
import pytest

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.pipeline.checks.fixed import history, sudden
from rigwatch.pipeline.core.observation import HEALTHY
from tests.support.feeding import Camera, view

ELSEWHERE = view(name="flower")


def test_one_review_that_finds_the_old_place_does_not_end_it(monkeypatch):
    camera, review, reviews = Camera().show(view(), 14), history.review, []

    def by_chance(*arguments):
        reviews.append(found := review(*arguments))
        return (
            replace(found, placement=np.eye(3), evidence={"moved": HEALTHY}) if len(reviews) == 2 else found
        )

    monkeypatch.setattr(history, "review", by_chance)
    camera.show(ELSEWHERE, 12)
    assert len(reviews) > 2 and camera.raised == {"moved"}


def test_the_new_view_is_not_taken_for_the_old_one_blurred(monkeypatch):
    camera = Camera().show(view(), 14).show(ELSEWHERE, 8)
    monkeypatch.setattr(sudden, "heavy_blur", lambda *sketches: 0.035)
    assert camera.show(ELSEWHERE, 12).history == ["moved"]


@pytest.mark.parametrize(("surface", "seconds"), [("cloth", 1), ("leaves", 3), ("lorry", 12), ("leaves", 12)])
def test_a_patterned_cover_that_slides_over_the_whole_view_is_no_move(surface, seconds):
    def closing(time):
        return fx.paste(view(), surface, min((time - 14) / seconds - 1, 0), 0, 1, 1)

    assert Camera().show(view(), 14).show(closing, seconds + 9).history == ["obstructed"]
