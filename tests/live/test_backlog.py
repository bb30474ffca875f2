"""Lateness, on a clock that the tests set."""

import pytest

from tgrasta_cli.media.live.backlog import Backlog
from tgrasta_cli.media.live.history import HeldPacket, History


def backlog_of(arrivals, clock, keyframes=10):
    """A packet for each tenth of a second, which comes at its time in `arrivals`."""
    backlog = Backlog(paced=True, stopped=lambda: False, now=lambda: clock[0])
    for index, clock[0] in enumerate(arrivals):
        backlog.put(index, index / 10, 1, is_keyframe=index % keyframes == 0)
    backlog.end()
    return backlog


def test_a_frame_is_late_by_the_time_since_it_came():
    backlog = backlog_of([index / 10 for index in range(20)], clock := [0])
    clock[0] = 3
    lags = [backlog.account_for(index / 10)[0] for index in backlog]
    assert lags == pytest.approx([3 - index / 10 for index in range(20)])


def test_a_burst_is_due_in_real_time():
    backlog = backlog_of([0] * 20, clock := [0])
    clock[0] = 1
    assert [backlog.account_for(index / 10)[0] for index in backlog][-1] < 0


def test_what_is_long_overdue_is_given_up_as_far_as_a_keyframe_and_counted():
    backlog = backlog_of([index / 10 for index in range(120)], [0])
    taken = [(index, backlog.account_for(index / 10)[1]) for index in backlog]
    assert taken == [(90, 90)] + [(index, 0) for index in range(91, 120)]


def test_a_history_keeps_the_keyframe_that_a_time_needs():
    history = History()
    for index in range(30):
        history.add(HeldPacket(index, index, 1, index % 10 == 0, b"x"))
    history.forget(17)
    packets, following = history.read(history.start_for(0), until=12)
    assert ([packet.shown for packet in packets], following) == ([10, 11, 12], 13)
