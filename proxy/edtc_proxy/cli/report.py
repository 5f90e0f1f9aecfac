"""`edtc report`: draw a trace as one HTML page."""

import os
from pathlib import Path

import click

from edtc_net.base.errors import InputError
from edtc_net.cli import console
from edtc_net.files.paths import is_stdin
from edtc_net.files.writing import check_writable, write_atomically


@click.command()
@click.argument("path", metavar="TRACE")
@click.option("--out", metavar="FILE.html", help="The page.  [default: beside TRACE, as .html]")
def report(path: str, out: str | None) -> None:
    """Draw a trace as one self-contained HTML page.

    It shows each symbol and what Eve did to it, the drift between the parties, their decodings
    and their votes; for a tunnel, its two streams. Record a trace with --trace, as in:
    edtc simulate --trace run.jsonl
    """
    from edtc_proxy.report.page import CUT_OFF, render
    from edtc_proxy.report.streams import render_tunnel
    from edtc_proxy.runs.tunnel.trace import TunnelTrace, read_any_trace

    source = Path(path)
    target = source.parent / f"{source.stem}.html" if out is None else Path(out)
    if out is None and is_stdin(path):
        raise InputError("a trace on stdin has no name for its page; give --out")
    trace = read_any_trace(path)
    check_writable(target)
    if os.path.exists(target) and os.path.exists(source) and target.samefile(source):
        raise InputError(f"the page would overwrite the trace {path}; give --out another name")
    if trace.result is None:
        console.log.warning("%s: %s", path, CUT_OFF)
    page = render_tunnel(trace) if isinstance(trace, TunnelTrace) else render(trace)
    # The page holds what its trace does, so it is as private.
    is_private = isinstance(trace, TunnelTrace) or (
        source.is_file() and not source.stat().st_mode & 0o077
    )
    mode = 0o600 if is_private else None
    write_atomically(target, page.encode(), sign=b"; script-src ", mode=mode)
    if target.is_file():  # on a pipe, the name would become part of the page
        console.emit(str(target))
