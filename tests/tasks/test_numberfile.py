from decimal import Decimal

import pytest

from edtc_net.tasks.numberfile import read_numbers

NUMBERS = [Decimal("-3.5"), Decimal(12), Decimal("0.001")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("header", ["", "\n\n", "Temp (°C)\n", '\n"price"\n\n', "# run 2\n"])
def test_a_header_blank_lines_and_the_encoding_change_nothing(encoding, newline, header):
    text = f"{header}-3.5\n\n  12 \n1e-3".replace("\n", newline)
    assert read_numbers(text.encode(encoding)) == NUMBERS


def test_what_a_spreadsheet_adds_is_ignored():
    assert read_numbers('"−3.5",\n+12.;\n,,\n.001\t\n'.encode()) == NUMBERS
    assert read_numbers("Température\n12\n".encode("cp1252")) == [12]


@pytest.mark.parametrize("data", [b"", b"\n \n", b"header\n", b"\xef\xbb\xbf", b"\xff\xfe"])
def test_a_file_may_hold_no_numbers(data):
    assert read_numbers(data) == []


BAD_LINES = [
    *[(line, "is ambiguous") for line in ("1,234", "-1,5", "1.234,5", '"1,234"', "1,2,3")],
    *[(line, "is not a number") for line in ("1 2", "1.2.3", "12kg", "$5", "5%", "1_000", "(4)")],
    *[(line, "is not a number") for line in ("NaN", "-inf", "N/A", "0x1f", "--1", "٣")],
    *[(line, "is past the limit") for line in ("1e401", "1e-401", "1" * 51)],
]


@pytest.mark.parametrize(("line", "problem"), BAD_LINES)
@pytest.mark.parametrize(("before", "number"), [("", 1), ("x\r\n\r\n1\r\n", 4)])
def test_a_bad_line_is_named_by_number_and_never_taken_for_a_header(line, problem, before, number):
    with pytest.raises(ValueError, match=f"^line {number}: .* {problem}"):
        read_numbers(f"{before}{line}\r\n2\r\n".encode("utf-16"))


@pytest.mark.parametrize("data", [b"one\ntwo\n3\n", b"1\ntotal\n", b"1\n2\xff\n"])
def test_only_the_first_line_may_be_text(data):
    with pytest.raises(ValueError, match=r"^line 2: "):
        read_numbers(data)
