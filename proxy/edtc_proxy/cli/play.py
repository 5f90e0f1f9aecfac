"""`edtc play`."""

import os
import sys
import threading
import webbrowser
from typing import Any

import click

from edtc_net.base.errors import InputError
from edtc_net.base.values import Address
from edtc_net.cli import console
from edtc_net.cli.flags import layers, with_options
from edtc_net.planning.options import PROGRAMS, RUN, Options, merged
from edtc_proxy.runs.scenario import Scenario, make_scenario
from edtc_proxy.runs.uncoded import without_coding
from edtc_proxy.scripts.loading import load_attack

_ADDRESS = Address("127.0.0.1", 8080)
_SERVING = ("listen", "no_browser", "log_format")
_SMALL_DEPTH = 6
_SMALL_BUDGET = 3


def _scenario(config: dict[str, Any], typed: dict[str, Any]) -> Scenario:
    """With no attack, it is small wherever the options leave its size open."""
    given = merged(config, typed)
    attack = load_attack(given.get("attack", "none"))
    small: dict[str, Any] = {}
    if not given.get("attack", "").lower().endswith(".toml"):
        small = {} if given.get("uncoded") else {"corruptions": _SMALL_BUDGET}
        if not given.keys() & {"task", *PROGRAMS}:
            small["depth"] = _SMALL_DEPTH
    options = Options(**merged(small, config, attack.options, typed))
    return make_scenario(without_coding(options) if options.uncoded else options, attack)


def _open_browser(url: str) -> None:
    """With no display, Python would start a text browser on top of the server's terminal."""
    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()


@click.command()
@click.argument("script", metavar="[SCRIPT.toml]", required=False, type=click.Path())
@with_options(*_SERVING, *RUN, "uncoded")
def play(script: str | None, **flags: Any) -> None:
    """Be Eve: attack a small run by hand, on a page in your browser.

    It has five lessons, and a free game that the options and SCRIPT.toml describe. It prints its
    URL, and serves on port 8080 of this machine until you press Ctrl-C.
    """
    import trio

    from edtc_proxy.play.lobby import Lobby

    try:
        from edtc_proxy.play.server import serve
    except ModuleNotFoundError as error:
        raise InputError(
            f"edtc play needs {error.name}; install it with: pip install 'edtc[play]'"
        ) from None

    with console.divert_prints():
        config, typed = layers(flags)
        if script is not None:
            if not script.lower().endswith(".toml"):
                raise InputError(f"{script}: a script's name must end in .toml")
            if flags["attack"] is not None:
                raise InputError("give a script or --attack, not both")
            typed["attack"] = script
        scenario = _scenario(config, typed)
        lobby = Lobby(scenario, opens_own=bool((config | typed).keys() - set(_SERVING)))

        def announce(url: str) -> None:
            console.emit(url)
            console.never_wait()
            console.release_warnings()
            console.log.info("open that URL to play, and press Ctrl-C to stop")
            if not scenario.options.no_browser:
                _open_browser(url)

        trio.run(serve, lobby, scenario.options.listen or _ADDRESS, announce)
