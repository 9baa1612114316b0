"""The event queue against a sorted list. Outside compiled code, NumPy checks every index too."""

from hypothesis import given, settings
from hypothesis import strategies as st

from epilanes.abm.engine.event_queue import enlarged, free_slots, new_queue, pop, push

WAITS = st.one_of(st.sampled_from([0, 0.125, 1, 7]), st.floats(0, 0.2), st.floats(0, 25))


@settings(max_examples=150)
@given(st.lists(st.tuples(st.lists(WAITS, max_size=60), WAITS), max_size=8))
def test_events_come_out_in_order_of_time_and_none_is_lost(rounds):
    queue, waiting, now, pushed = new_queue(4, last_day=20), {}, 0.0, 0
    for waits, pause in [*rounds, ([], 20)]:
        for wait in waits:
            if free_slots(queue) == 0:
                queue = enlarged(queue, len(waiting) + 3)
            pushed += 1
            push(queue, now + wait, 1, pushed, 0, 0)
            if now + wait <= 20:
                waiting[pushed] = now + wait
        now = min(20, now + pause)
        while (event := pop(queue, now)).day <= now:
            assert event.day == min(waiting.values()) == waiting.pop(event.person)
        assert all(day > now for day in waiting.values())
    assert not waiting
