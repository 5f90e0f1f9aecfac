"""Verdicts as JUnit XML, which every CI service can show."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from edtc_net.base.errors import EdtcError, InputError, first_cause, printable
from edtc_net.files.paths import naming_failure
from edtc_net.files.writing import check_writable, write_atomically
from edtc_proxy.scripts.verdict import Verdict

_COMMAND = "edtc test"


def check_report_path(path: str) -> None:
    """In `edtc test --junit *.toml` the first script would be taken for the report."""
    with naming_failure("write", path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        check_writable(path)
        if Path(path).is_file() and Path(path).suffix.lower() != ".xml":
            with open(path, "rb") as file:
                if file.read(1) not in b"<":
                    raise InputError(f"{path} exists and is no report; it will not be overwritten")


def _text(lines: Sequence[str]) -> str:
    return "\n".join(map(printable, lines))  # XML cannot hold control characters at all


def _case(verdict: Verdict) -> Element:
    name = printable(verdict.file)
    case = Element("testcase", classname="edtc", name=name, file=name)
    case.set("time", f"{verdict.seconds:.3f}")
    if verdict.error:
        error = SubElement(case, "error", message=printable(str(verdict.error)))
        error.text = error.get("message")  # GitLab shows only the body
    elif verdict.status:
        failure = SubElement(case, "failure", message=printable("; ".join(verdict.faults())))
        failure.text = _text(verdict.lines())
    elif verdict.is_skipped:
        why = verdict.skipped or "; ".join(verdict.warnings)
        SubElement(case, "skipped", message=printable(why))
    else:
        SubElement(case, "system-out").text = _text(verdict.lines())
    if verdict.warnings:
        SubElement(case, "system-err").text = _text([f"warning: {w}" for w in verdict.warnings])
    return case


@contextmanager
def reporting(path: str | None) -> Iterator[list[Verdict]]:
    """Gives a list for the verdicts. However the block ends, no older report stands for it."""
    verdicts: list[Verdict] = []
    if path is None:
        yield verdicts
        return
    check_report_path(path)
    if Path(path).is_file():  # in case of SIGKILL
        write_report(path, [Verdict(_COMMAND, error=EdtcError("it did not finish"))])
    try:
        yield verdicts
    except BaseException as raised:
        cause = first_cause(raised)
        error = cause if isinstance(cause, EdtcError) else EdtcError(f"ended by {cause!r}")
        verdicts.append(Verdict(_COMMAND, error=error))
        raise
    finally:
        check_report_path(path)
        write_report(path, verdicts)


def write_report(path: str, verdicts: Sequence[Verdict]) -> None:
    cases = list(map(_case, verdicts))
    totals = {"name": "edtc", "tests": str(len(cases))}
    for key, tag in {"failures": "failure", "errors": "error"}.items():
        totals[key] = str(sum(case.find(tag) is not None for case in cases))
    totals["time"] = f"{sum(verdict.seconds for verdict in verdicts):.3f}"
    skipped = str(sum(case.find("skipped") is not None for case in cases))
    root = Element("testsuites", totals)
    SubElement(root, "testsuite", totals, skipped=skipped).extend(cases)
    indent(root)
    write_atomically(
        path, tostring(root, "utf-8", xml_declaration=True) + b"\n", sign=b"<testsuite"
    )
