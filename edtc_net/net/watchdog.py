"""The idle limit on a run, and the notice that comes before it."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

import trio

from edtc_net.base.errors import NetworkError, ungrouped


@contextmanager
def idle_limit(seconds: float, partner: str) -> Iterator[Callable[[], None]]:
    """Gives a function to call at each sign of life."""
    slack = seconds / 20  # moving a deadline at every symbol would show in the round rate
    renew_at = trio.current_time() + slack

    def heard() -> None:
        nonlocal renew_at
        if (now := trio.current_time()) >= renew_at:
            renew_at = now + slack
            scope.deadline = renew_at + seconds

    with trio.move_on_at(renew_at + seconds) as scope:
        yield heard
    if scope.cancelled_caught:
        raise NetworkError(f"the run with {partner} stalled for {seconds:g} s (--idle-timeout)")


@asynccontextmanager
async def noticing_stalls(
    seconds: float, count: Callable[[], int], notice: Callable[[bool], None]
) -> AsyncIterator[None]:
    """Calls `notice(True)` once `count()` has stood still this long, and False when it moves."""

    async def watch() -> None:
        seen, stalled, wait = count(), False, seconds
        while True:
            await trio.sleep(seconds / 4 if stalled else wait)
            if stalled != (count() == seen):
                notice(stalled := not stalled)
                wait *= 1 if stalled else 2  # or a slow link would be reported in every round
            seen = count()

    with ungrouped():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(watch)
            yield
            nursery.cancel_scope.cancel()
