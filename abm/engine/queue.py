"""The queue of coming events: a calendar with a page for each day.

Events wait unsorted on their day's page. When the day comes, it is cut into about as many slots as
it has events, so sorting them takes constant time each, for a village or for ten million people.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.compiling import compiled, inlined
from ...agents.population import record, wide

END = -1  # of a linked list

EVENT = record(day="f8", person="i4", other="i4", next="i4", kind="u1", setting="u1")
BOOKS = record(
    last_day="f8",  # later events are dropped
    today="i8",  # the open page
    slots="i8",  # how many it is cut into
    slot="i8",  # no earlier one holds an event
    waiting="i8",  # events in the queue
    used="i8",  # records ever handed out
    free="i8",  # the list of those handed back
)


class Queue(NamedTuple):
    """Linked lists of events, all in one pool."""

    events: NDArray[Any]
    pages: NDArray[np.int32]
    page_sizes: NDArray[np.int32]
    slots: NDArray[np.int32]
    books: NDArray[Any]


def new_queue(capacity: int, last_day: float) -> Queue:
    """An empty queue, open at day 0."""
    days = math.floor(last_day) + 1
    books = np.zeros(1, BOOKS)
    books["last_day"], books["slots"], books["free"] = last_day, 1, END
    return Queue(
        events=np.empty(capacity, EVENT),
        pages=np.full(days, END, np.int32),
        page_sizes=np.zeros(days, np.int32),
        slots=np.full(capacity, END, np.int32),
        books=books,
    )


@inlined
def push(queue: Queue, day: float, kind: int, person: int, other: int, setting: int) -> None:
    """Add an event. The caller has seen to it that there is room."""
    books = queue.books[0]
    if day > books.last_day:
        return
    index = books.free
    if index == END:
        index = books.used
        books.used += 1
    else:
        books.free = queue.events[index].next
    event = queue.events[index]
    event.day = day
    event.kind = kind
    event.person = person
    event.other = other
    event.setting = setting
    books.waiting += 1
    page = int(day)
    queue.page_sizes[page] += 1
    if page == books.today:
        _place(queue, index)
    else:
        event.next = queue.pages[page]
        queue.pages[page] = index


@compiled
def push_each(
    queue: Queue, day: float, kind: int, people: NDArray[np.int64], other: int, setting: int
) -> None:
    """Add the same event for each of some people."""
    for index in range(len(people)):
        push(queue, day, kind, people[index], other, setting)


@inlined
def pop(queue: Queue, until: float) -> int:
    """Take the earliest event that is due by `until`, or END. Read it before the next push."""
    books = queue.books[0]
    while queue.page_sizes[books.today] == 0:
        if books.today + 1 > until:
            return END
        books.today += 1
        books.slots = 0
    if books.slots < min(queue.page_sizes[books.today], len(queue.slots)):
        _cut_page(queue)
    while queue.slots[books.slot] == END:
        books.slot += 1
    index = wide(queue.slots[books.slot])
    event = queue.events[index]
    if event.day > until:
        return END
    queue.slots[books.slot] = event.next
    event.next = books.free
    books.free = index
    books.waiting -= 1
    queue.page_sizes[books.today] -= 1
    return index


@inlined
def _place(queue: Queue, index: int) -> None:
    """Sort one of today's events into its slot, ahead of any at the same instant."""
    books, event = queue.books[0], queue.events[index]
    slot = max(0, min(int((event.day - books.today) * books.slots), books.slots - 1))
    books.slot = min(books.slot, slot)
    before, after = END, wide(queue.slots[slot])
    while after != END and queue.events[after].day < event.day:
        before, after = after, wide(queue.events[after].next)
    event.next = after
    if before == END:
        queue.slots[slot] = index
    else:
        queue.events[before].next = index


@inlined
def _cut_page(queue: Queue) -> None:
    """Spread today's events over twice as many slots: at dawn, and again if they get crowded."""
    books = queue.books[0]
    index = wide(queue.pages[books.today])
    queue.pages[books.today] = END
    for slot in range(max(books.slots, 1)):
        while queue.slots[slot] != END:
            moved = wide(queue.slots[slot])
            queue.slots[slot] = queue.events[moved].next
            queue.events[moved].next = index
            index = moved
    books.slots = min(2 * wide(queue.page_sizes[books.today]), len(queue.slots))
    books.slot = 0
    while index != END:
        following = wide(queue.events[index].next)
        _place(queue, index)
        index = following
