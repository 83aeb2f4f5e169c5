from rigwatch.agent.live.liveness import Liveness, Signs
from rigwatch.agent.live.saving import SavingPlan
from rigwatch.agent.live.stream import back_off


def first_down(happen):
    signs = Signs()
    liveness = Liveness(signs)
    for now in range(1, 60):
        happen(signs, now)
        if liveness.is_down(now):
            return now, signs.reason(now)
    return None


def test_a_first_keyframe_may_take_fifteen_seconds():
    assert first_down(lambda signs, now: (signs.see_picture if now > 15 else signs.see_packet)(now)) is None


def test_packets_without_pictures_are_down_within_twenty_seconds():
    assert first_down(Signs.see_packet) == (17, "Packets arrive, but no picture can be decoded from them.")


def test_a_camera_that_keeps_refusing_is_down_sooner():
    assert first_down(lambda signs, now: signs.fail("Refused.", now)) == (5, "Refused.")


def test_a_short_refusal_before_a_long_wait_for_a_keyframe_is_not_down():
    def happen(signs, now):
        if now < 3:
            signs.fail("Refused.", now)
        elif now > 14:
            signs.see_picture(now)

    assert first_down(happen) is None


def test_a_pause_of_the_agent_is_not_held_against_the_camera():
    liveness = Liveness(Signs())
    assert not any(liveness.is_down(now) for now in (1, 600, 601, 602))


def test_the_back_off_grows_with_jitter_up_to_fifteen_seconds():
    waits = [back_off(10_000) for _ in range(100)]
    assert back_off(1) <= 1 and 7.5 <= min(waits) < max(waits) <= 15


def test_state_is_saved_soon_after_learning_and_after_a_change_and_rarely_otherwise():
    plan, saved = SavingPlan(10, revision=0), []
    plan.begin_learning(0)
    for now in range(1, 4000):
        revision = int(now >= 3000)
        if plan.is_due(now, revision, frames=now):
            plan.note_saved(now, revision, frames=now)
            saved.append(now)
    assert saved[:4] == [10, 14, 18, 22]
    assert [now for now in saved if now > 700] == [1462, 2362, 3000, 3900]


def test_frames_that_come_out_as_a_stalled_stream_is_closed_are_no_sign_of_life():
    def happen(signs, now):
        if now == 14:
            signs.see_picture(now)
            signs.fail("Closed.", now, had_pictures=True)

    assert first_down(happen) == (17, "Closed.")


def test_a_source_of_rare_pictures_is_given_its_own_time_even_when_it_refuses():
    def happen(signs, now):
        signs.continuity.max_wait = 50
        signs.fail("Refused.", now)

    assert first_down(happen) == (51, "Refused.")
