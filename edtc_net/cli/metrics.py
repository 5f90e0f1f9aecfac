"""`--metrics`: a monitor's totals, for Prometheus. Only a daemon that is asked to imports this.

Every series is there from the start, so nothing that a caller sends can add one. The library's own
server is not used: it gives each caller a thread, for as long as the caller likes.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from http import HTTPStatus

import trio
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from edtc_net.net.monitor import DAMAGE, Monitor
from edtc_net.net.sockets import PatientListener

_MOST_CALLERS = 16
_LONGEST_REQUEST = 8192
_SECONDS_FOR_A_CALLER = 5
_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# A count's metric and its help. Counts that share a metric are told apart by the label `kind`.
_METRICS = {
    "rounds": (("rounds",), "Frames sent."),
    "wire_bytes": (("bytes",), "The size of those frames."),
    "sent_bytes": (("sent",), "Bytes taken from applications and sent."),
    "received_bytes": (("received",), "Bytes handed to applications."),
    "resumptions": (("lost_symbols",), "Links that broke and were resumed."),
    "damage": (tuple(DAMAGE), "Signs of an attack or of a bad link."),
    "relayed_symbols": (("relayed",), "Symbols that the peers sent to Eve."),
    "moves": (("substitute", "spoof", "drop", "inject", "reset", "stall"), "Eve's moves."),
}


def _counter(name: str, text: str, label: str, values: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(f"edtc_{name}", text, labels=[label])
    for value, count in values.items():
        family.add_metric([value], count)
    return family


class _Totals(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        (monitor := self._monitor).look()
        yield GaugeMetricFamily("edtc_open_connections", "Under way.", len(monitor.watches))
        yield _counter("ended_connections", "Over, by how they ended.", "ending", monitor.endings)
        yield CounterMetricFamily("edtc_refusals", "Callers turned away.", monitor.refusals)
        for name, (kinds, text) in _METRICS.items():
            values = {kind: monitor.totals[kind] for kind in kinds if kind in monitor.totals}
            if values and len(kinds) > 1:
                yield _counter(name, text, "kind", values)
            elif values:
                yield CounterMetricFamily(f"edtc_{name}", text, values[kinds[0]])


class MetricsServer:
    def __init__(self, monitor: Monitor) -> None:
        self._registry = CollectorRegistry()
        self._registry.register(_Totals(monitor))
        ProcessCollector(namespace="edtc", registry=self._registry)
        self._callers: dict[trio.CancelScope, None] = {}  # oldest first

    async def serve(self, listeners: Sequence[trio.SocketListener]) -> None:
        await trio.serve_listeners(self._caller, list(map(PatientListener, listeners)))

    async def _caller(self, stream: trio.SocketStream) -> None:
        if len(self._callers) >= _MOST_CALLERS:  # silent ones must not keep out a scrape
            del self._callers[oldest := next(iter(self._callers))]
            oldest.cancel()
        with trio.move_on_after(_SECONDS_FOR_A_CALLER) as scope, suppress(trio.BrokenResourceError):
            self._callers[scope] = None
            request = b""
            while not re.search(rb"\n\r?\n", request) and len(request) < _LONGEST_REQUEST:
                if not (more := await stream.receive_some(_LONGEST_REQUEST - len(request))):
                    break
                request += more
            await stream.send_all(self._response(request))
        self._callers.pop(scope, None)

    def _response(self, request: bytes) -> bytes:
        status, body = HTTPStatus.NOT_FOUND, b"The metrics are at GET /metrics.\n"
        if re.match(rb"GET /metrics(\?\S*)? HTTP/1\.", request):
            status, body = HTTPStatus.OK, generate_latest(self._registry)
        return (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: {_CONTENT_TYPE}\r\n"
            f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
        ).encode() + body
