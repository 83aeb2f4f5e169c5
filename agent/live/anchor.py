"""Ties one connection's own time to the rig's timeline, and keeps it tied for months."""

import math

from rigwatch.agent.sources.events import Delivery

_QUIET_TO_SETTLE = 0.3
_LONGEST_SETTLING = 5.0
_NOTICEABLE = 0.02

_MOST_LEAD = 1.5
_MOST_LAG = 1.0
_LATE_FOR = 3.0
_CAUGHT_UP = 0.25
_GAIN_EACH_SECOND = 0.5
_TRIAL_SECONDS = 2.0
_SOON_AGAIN = 120.0

_STEERING_WINDOW = 30.0
_PUSHED_SLEW = 2e-3
_PULLED_SLEW = 3e-4


class Anchor:
    """Timestamps space the frames, and arrival says where they lie. `now` is always on the timeline."""

    def __init__(self, delivery: Delivery) -> None:
        self.delivery = delivery
        self.settled = delivery in ("recorded", "polled")
        """False during the burst of old frames with which a live stream opens."""
        self.catching_up = False
        """The reader is behind, and should decode keyframes only."""
        self.backlogs = 0
        """How often decoding less cured a lag, which shows that it was the reader's own."""
        self.generation = 0
        """Grows when times stop following those before."""
        self.behind = 0.0
        """How much later the stream arrives than it did at its best. Moving the timeline does not hide it."""
        self._observed = (0.0, 0.0)
        self._stamp = self._time = 0.0
        self._stretch = 1.0
        self._slew = 0.0
        self._opened: float | None = None
        self._gained_at = 0.0
        self._lag = 0.0
        self._late_since: tuple[float, float] | None = None
        self._trial = (0.0, 0.0)
        self._last_reset: tuple[float, float, bool] | None = None
        self._usual_lag: float | None = None
        self._window_began, self._least_lag, self._most_lag = 0.0, math.inf, -math.inf

    def time_of(self, stamp: float) -> float:
        return self._time + (stamp - self._stamp) * (self._stretch + self._slew)

    def stamp_of(self, time: float) -> float:
        return self._stamp + (time - self._time) / (self._stretch + self._slew)

    def observe(self, stamp: float, now: float, waited: bool = False) -> None:
        """A packet or frame with this time of the stream has just been read, perhaps after an idle wait."""
        if self.delivery == "polled":
            return
        lag = now - self.time_of(stamp)
        (stamp_before, now_before), self._observed = self._observed, (stamp, now)
        if self.settled:
            self.behind = max(self.behind + now - now_before - (stamp - stamp_before) * (1 + self._slew), 0.0)
        if not self.settled:
            self._settle(stamp, now, lag)
        elif lag < -_MOST_LEAD and self.delivery == "pushed":
            self._reset(stamp, now, late=False)
        elif self.catching_up:
            self._judge_trial(stamp, now, lag)
        else:
            self._watch_lag(stamp, now, lag, waited)
            if self.delivery != "recorded":
                self._steer(stamp, now, now - self.time_of(stamp))
        self._lag = now - self.time_of(stamp)

    def _settle(self, stamp: float, now: float, lag: float) -> None:
        if self._opened is None:
            self._opened, lag = now, -math.inf
        if lag < 0:
            self._stamp, self._time = stamp, now
        if lag < -_NOTICEABLE:
            self._gained_at = now
        if now - self._gained_at >= _QUIET_TO_SETTLE or now - self._opened >= _LONGEST_SETTLING:
            if self.delivery == "pulled":
                # This is the start of a segment, and the rest of it is played from here.
                self._stamp, self._time = stamp, now
            self.settled = True
            self.generation += 1
            self._begin_window(now)

    def _watch_lag(self, stamp: float, now: float, lag: float, waited: bool) -> None:
        if lag <= _MOST_LAG:
            self._late_since = None
        elif self._late_since is None or lag < self._late_since[1] - _MOST_LAG:
            # A lag that is shrinking by itself is the burst after a stall.
            self._late_since = now, lag
        elif now - self._late_since[0] >= _LATE_FOR:
            self._late_since = None
            if waited:
                # Nothing is queued, so decoding less would only lose pictures.
                self._reset(stamp, now, late=True)
            else:
                self.catching_up, self._trial = True, (now, lag)

    def _judge_trial(self, stamp: float, now: float, lag: float) -> None:
        began, lag_before = self._trial
        gaining = lag_before - lag >= _GAIN_EACH_SECOND * (now - began)
        if lag <= _CAUGHT_UP:
            self.catching_up = False
            self.backlogs += gaining
            self._begin_window(now)
        elif now - began >= _TRIAL_SECONDS and not gaining:
            self._reset(stamp, now, late=True)

    def _reset(self, stamp: float, now: float, late: bool) -> None:
        """The stream itself is early or late. If that repeats, its timestamps run at the wrong speed."""
        leapt = abs(now - self.time_of(stamp) - self._lag) > _MOST_LAG
        if self._last_reset and self.delivery != "recorded" and not leapt:
            stamp_before, now_before, was_late = self._last_reset
            if late == was_late and 1 <= now - now_before < _SOON_AGAIN and stamp > stamp_before:
                self._stretch = min(max((now - now_before) / (stamp - stamp_before), 0.1), 10.0)
        self._last_reset = stamp, now, late
        self._stamp, self._time, self._slew = stamp, now, 0.0
        self.catching_up, self._usual_lag = False, None
        self.generation += 1
        self._begin_window(now)

    def _steer(self, stamp: float, now: float, lag: float) -> None:
        """Cancel the drift of the camera's clock, too gently to disturb the frame rate or a rig's sync."""
        self._least_lag, self._most_lag = min(self._least_lag, lag), max(self._most_lag, lag)
        if now - self._window_began < _STEERING_WINDOW:
            return
        self._stamp, self._time = stamp, self.time_of(stamp)
        if self.delivery == "pushed":
            if self._usual_lag is None:
                self._usual_lag = self._least_lag
            wanted = (self._least_lag - self._usual_lag) / (2 * _STEERING_WINDOW)
            self._slew = min(max(wanted, -_PUSHED_SLEW), _PUSHED_SLEW)
        else:
            # A reader that never has to wait for the server is falling back from the live edge.
            self._slew = _PULLED_SLEW * ((self._most_lag > 2 * _MOST_LAG) - (self._most_lag < 0))
        self._begin_window(now)

    def _begin_window(self, now: float) -> None:
        self._window_began, self._least_lag, self._most_lag = now, math.inf, -math.inf
