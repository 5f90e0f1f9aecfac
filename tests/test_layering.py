import ast
from pathlib import Path

import edtc_net
import edtc_proxy
import proxy

HONEST = Path(edtc_net.__file__).parent
OUTER = ("net", "peer", "cli", "tasks/talk", "tasks/overtime.py", "usercode/timelimit.py", "__")
TUNNEL = Path("tunnel")  # but not its core


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").split(".")[0]


def importers(*modules):
    sources = {path.relative_to(HONEST): path.read_text("utf-8") for path in HONEST.rglob("*.py")}
    return [path for path, source in sources.items() if set(modules) & set(imports(source))]


def test_the_check_sees_every_form_of_import():
    for source in (
        "import proxy",
        "import os, proxy.eve as e",
        "def f():\n from proxy.eve import Eve",
    ):
        assert "proxy" in imports(source)
    assert importers("trio")


def test_the_honest_parties_never_import_eve():
    assert importers("proxy", "edtc_proxy") == []


def test_the_core_has_no_sockets_or_clocks():
    found = importers("trio", "socket", "time", "datetime")
    assert [p for p in found if not str(p).startswith(OUTER) and p.parent != TUNNEL] == []


def test_contributing_gives_each_folder_the_job_that_it_gives_itself():
    table = (HONEST.parent / "CONTRIBUTING.md").read_text("utf-8")
    for package in (HONEST, Path(edtc_proxy.__file__).parent):
        for file in set(package.rglob("__init__.py")) - {package / "__init__.py"}:
            job = ast.get_docstring(ast.parse(file.read_text("utf-8"))).split(" docs/")[0]
            assert f"| `{file.parent.relative_to(package.parent)}` | {job} |" in table


def test_the_public_names_are_all_there():
    promised = {
        edtc_net: "Channel Code Conversation EdtcError InputError NetworkError PartyResult Task "
        "TaskError run_party",
        edtc_proxy: "AttackedTunnel Move RunResult TunnelOutcome Wire simulate",
        proxy: "Move RunResult Wire simulate",
    }
    for package, names in promised.items():
        assert [getattr(package, name).__name__ for name in package.__all__] == names.split()


def test_the_theory_keeps_the_module_names_that_the_manual_first_gave():
    from edtc_net.decoders.exhaustive import decode
    from edtc_net.treecode.prefix import PrefixCode

    from edtc_net.theory import exhaustive, prefix

    assert (decode, PrefixCode) == (exhaustive.decode, prefix.PrefixCode)
