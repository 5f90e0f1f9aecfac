"""The monitor by itself, on a clock that jumps."""

from contextlib import ExitStack
from functools import partial

import trio

from edtc_net.net.monitor import Monitor, Watch


def watch(monitor, name, counts):
    return monitor.watching(name, Watch(name, f"{name}:7", partial(dict, counts)), None)


async def test_any_number_of_attacked_connections_get_one_warning_in_ten_seconds(
    autojump_clock, nursery, caplog
):
    monitor, counts = Monitor(["blanks"], []), {"blanks": 0}
    nursery.start_soon(monitor.warn_of_damage)
    with ExitStack() as stack:
        for number in range(50):
            stack.enter_context(watch(monitor, f"host{number}", counts))
        await trio.sleep(60.5)
        assert caplog.messages == []
        for _ in range(100):
            counts["blanks"] += 1
            await trio.sleep(0.3)
        await trio.sleep(60)
    first = "an attack or a bad link, with host49:7 and on 49 other connections: "
    assert len(caplog.messages) == 4 and caplog.messages[0] == first + "100 invalid symbols"
    told = (int(text.split()[-3].replace(",", "")) for text in caplog.messages)
    assert sum(told) == monitor.totals["blanks"] == 5000


async def test_a_connection_that_ends_between_two_looks_is_counted_and_warned_of(
    autojump_clock, nursery, caplog
):
    monitor = Monitor(["rounds", "resent"], [])
    nursery.start_soon(monitor.warn_of_damage)
    with watch(monitor, "host", {"rounds": 5, "resent": 1}):
        await trio.sleep(0.25)
        assert monitor.stamp("host")["duration"] == 0.25
    await trio.sleep(1)
    assert caplog.messages == ["an attack or a bad link, with host:7: 1 lost frame"]
    assert (monitor.totals, monitor.watches) == ({"rounds": 5, "resent": 1}, {})
