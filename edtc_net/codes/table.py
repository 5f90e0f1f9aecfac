"""The codes, by the name that `--decoder` and the hello give them."""

from edtc_net.codes.algebraic.code import Algebraic
from edtc_net.codes.base import CodeSpec
from edtc_net.codes.fingerprint.code import Fingerprint
from edtc_net.codes.repair.code import Repair
from edtc_net.codes.resend.code import Resend
from edtc_net.codes.search.code import Search

CODES: dict[str, CodeSpec] = {
    "repair": Repair(),
    "search": Search(),
    "algebraic": Algebraic(),
    "resend": Resend(),
    "fingerprint": Fingerprint(),
}
