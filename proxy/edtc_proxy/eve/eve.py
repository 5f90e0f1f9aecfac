"""Eve in one run: a symbol in, deliveries out. The simulator and the TCP relay both drive this."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random

from edtc_net.base.errors import NetworkError, TaskError, quoted
from edtc_net.base.terms import MIB, PARTNER, ROLES
from edtc_net.party.events import Carried, Corruption, Observer, Relayed, wants_details
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.usercode.blame import USER_FAULTS, fault
from edtc_proxy.eve.forger import Forger
from edtc_proxy.eve.history import History
from edtc_proxy.eve.moves import ACTIONS, FORGING, LINK_FAULTS, Ledger, Move
from edtc_proxy.eve.strategy import Attack, Wire

Delivery = tuple[str, bytes]  # to whom, and what

_LONGEST_TRACED = 4096  # bytes of one symbol
_MOST_TRACED = 2 * MIB  # and of a whole run's


@dataclass(frozen=True, kw_only=True)
class EveResult:
    """The fields are the keys of Eve's JSON; docs/reference/json.md explains each."""

    attack: str
    seed: int
    budget: int
    spent: int
    moves: dict[str, int]
    deleted: int
    substituted: int
    injected: int
    alternations: int
    non_alternating: int
    seconds: float
    lost_symbols: int = 0
    late: int = 0


class Eve:
    _parties_skip_frames = True  # all but the newest, when several are waiting
    _meets_coding = True

    def __init__(self, plan: Plan, attack: Attack, options: Options, number: int = 1) -> None:
        """Each `number` of a connection has random choices of its own. The first has the seed's."""
        if number > 1:
            options = replace(options, seed=Random(f"{options.seed}/{number}").getrandbits(63))
        self.plan, attack = plan, self.fitted(attack)
        budget = plan.budget if options.budget is None else options.budget
        self.history, self.ledger, self._forger = self._equipped(budget, attack, options)
        self.observer: Observer | None = None
        self.latest: deque[Relayed] = deque(maxlen=5)
        self.over = False  # a party has sent its last symbol
        self.has_link = False
        self.link_fault: Move | None = None
        """What the relay must do to the link, before it delivers the latest symbol."""
        self._attack = attack
        self.seed = options.seed
        self._max_injected = options.max_memory // 8
        self.wire = Wire(plan, options.seed, self.history, self.ledger, self._forger)
        self.wire.connection, self.wire.is_coded = number, self._meets_coding
        self._strategy = attack.begin(self.wire)
        self._held: deque[Delivery] = deque()
        self.wire.sender = ""
        self._repeats = self._stalls = 0
        self._traced = 0

    @staticmethod
    def fitted(attack: Attack) -> Attack:
        """The attack as this kind of Eve plays it."""
        return attack

    def _equipped(
        self, budget: int, attack: Attack, options: Options
    ) -> tuple[Mapping[str, History], Ledger, Forger]:
        history = {role: History(options.max_memory // 8) for role in ROLES}
        forger = Forger(self.plan, options, history, attack.transcript, attack.understudy)
        return history, Ledger(budget), forger

    def relay(self, sender: str, symbol: bytes) -> Sequence[Delivery]:
        wire, history = self.wire, self.history[sender]
        history.add(symbol)
        self._repeats += sender == wire.sender
        wire.sender, wire.index, wire.symbol = sender, len(history), symbol
        wire.time += 1
        may_act = self.ledger.remaining or self._attack.sees_all
        move = self._choose() if may_act and not self.over else None
        self.over = self.over or wire.index >= self.plan.rounds
        deliveries: Sequence[Delivery]
        if move is None or (move.cost and not self.ledger.pay(move)):
            deliveries = ((PARTNER[sender], symbol),)
            if self.observer:
                self.observer(Relayed(sender, wire.index, None))
                self._trace_bytes(self.observer, symbol, None)
        else:
            deliveries = self._corrupt(sender, symbol, move)
        is_crowded = self._held or len(deliveries) > 1
        if is_crowded and self._parties_skip_frames and not self.plan.period:
            # She hands them over one by one, so that each is read.
            self._held.extend(deliveries)
            return (self._held.popleft(),)
        return deliveries

    def _choose(self) -> Move | None:
        if not self._attack.is_users_code:
            return self._strategy(self.wire)
        try:
            move = self._strategy(self.wire)
        except USER_FAULTS as error:
            raise fault("the strategy", error) from error
        if not isinstance(move, Move | None):
            raise TaskError(f"the strategy returned {quoted(move)}, not a Move or None")
        return move

    def _corrupt(self, sender: str, symbol: bytes, move: Move) -> list[Delivery]:
        to = sender if move.action == "spoof" else PARTNER[sender]
        kept = [symbol] if move.action in ("inject", "stall") else []
        if not kept:
            self.history[sender].deleted.add(self.wire.index)
        if move.action in LINK_FAULTS:
            if not self.has_link:
                raise TaskError(
                    f"a {move.action} needs a real link, which a run in memory lacks; "
                    "use edtc demo or edtc test"
                )
            self.link_fault = move
            self._stalls += move.action == "stall"
        forgeries = self._forgeries(move, to) if move.action in FORGING else []
        exact = None
        # A user's strategy may have called the forger itself, so only its bytes can be replayed.
        if forgeries and (move.symbol is not None or self._attack.is_users_code):
            exact = forgeries[0].hex()
        is_named = forgeries and move.symbol is None and move.say is None
        payload = move.payload if is_named else None
        corruption = Corruption(
            move.action, payload, move.cost, exact, move.said, move.seconds or None
        )
        event = Relayed(sender, self.wire.index, corruption)
        self.latest.append(event)
        if self.observer:
            self.observer(event)
            self._trace_bytes(self.observer, symbol, forgeries[0] if forgeries else None)
        return [(to, each) for each in (*kept, *forgeries)]

    def _trace_bytes(self, observer: Observer, *symbols: bytes | None) -> None:
        if self._traced < _MOST_TRACED and wants_details(observer):
            kept = [None if each and len(each) > _LONGEST_TRACED else each for each in symbols]
            self._traced += sum(len(each or b"-") for each in kept)
            observer(Carried(*(None if each is None else each.hex() for each in kept)))

    def _forgeries(self, move: Move, to: str) -> list[bytes]:
        if (forgery := move.symbol) is None:
            forgery = self._forger.forge(move.payload, to, move.say)
        if len(forgery) > self.plan.frame_limit:
            raise TaskError(
                f"a forged symbol has {len(forgery):,} bytes; a frame holds "
                f"{self.plan.frame_limit:,}"
            )
        if 64 * move.copies > self._max_injected:
            raise NetworkError(f"{move.copies:,} injected symbols would pass --max-memory")
        return [forgery] * move.copies

    def connected(self) -> None:
        """The hellos of a new link have crossed."""

    def close(self) -> None:
        """End the programs that she has run as a party."""
        self._forger.close()

    def result(self, seconds: float) -> EveResult:
        moves = self.ledger.by_action
        return EveResult(
            attack=self._attack.name,
            seed=self.seed,
            budget=self.ledger.budget,
            spent=self.ledger.spent,
            moves={action: moves[action] for action in ACTIONS} | {"stall": self._stalls},
            deleted=moves["spoof"] + moves["drop"] + moves["reset"],
            substituted=moves["substitute"],
            injected=moves["spoof"] + moves["inject"],
            alternations=max(0, self.wire.time - 1 - self._repeats),
            non_alternating=self._repeats if self.plan.period else 0,
            seconds=round(seconds, 6),
        )
