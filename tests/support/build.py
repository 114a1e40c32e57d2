"""Messages with sensible defaults, so that a test spells out only what it is about."""

from datetime import date, timedelta
from itertools import count

from stdnum.isin import calc_check_digit

from consumer.files.rulebooks import load_rulebooks
from consumer.join.memory import MemoryJoin
from consumer.join.policy import FULL
from consumer.messages.errors import Refusal
from consumer.messages.events import AdjustedSeries, Adjustment, Finding, Position
from consumer.messages.inputs import Action, Close, Decision, Listing

ISIN, OTHER_ISIN = "DE000SAMPLE7", "DE000SAMPL26"
CUM, EX, EXPIRY = date(2024, 6, 13), date(2024, 6, 14), date(2030, 12, 20)
RULEBOOKS = load_rulebooks()
SPLIT = {"kind": "SPLIT", "shares_before": 1, "shares_after": 2}
DIVIDEND = {"kind": "SPECIAL_DIVIDEND", "amount": 10}


def isin(number):
    stem = f"DE{number:09d}"
    return stem + calc_check_digit(stem)


def day(after_cum):
    return CUM + timedelta(after_cum)


def action(terms=DIVIDEND, **fields):
    """With the default close of 50, the factor is 0.8."""
    usual = {"action_id": "a", "status": "CONFIRMED", "isin": ISIN, "venue": "EUREX", "market": "XETR"}
    usual |= {"currency": "EUR", "last_cum_date": CUM, "ex_date": EX, "products": [{"code": "OPT"}]}
    return Action(terms=terms, **usual | fields)


def close(price=50, **fields):
    return Close(price=price, **{"isin": ISIN, "market": "XETR", "date": CUM, "currency": "EUR"} | fields)


def option(series_id="C40", strike=40, **fields):
    usual = {"expiry": EXPIRY, "right": "CALL", "contract_size": 100, "open_interest": 1}
    return usual | {"series_id": series_id, "strike": strike} | fields


def future(series_id="F1", settlement_price=51, **fields):
    usual = {"expiry": EXPIRY, "contract_size": 100, "open_interest": 1}
    return usual | {"series_id": series_id, "settlement_price": settlement_price} | fields


def listing(*series, **fields):
    series = series or [option()]
    kind = {"product": "OPT", "type": "OPTION"} if series[0].get("right") else {"product": "FUT", "type": "FUTURE"}
    usual = {"isin": ISIN, "venue": "EUREX", "date": CUM, "currency": "EUR"}
    return Listing(series=list(series), **usual | kind | fields)


def adjusted(*series, **fields):
    """A listing of the ex date that shows what the default action makes of the default option."""
    return listing(*(series or [option(strike=32, contract_size=125)]), **{"date": EX} | fields)


def decision(check, **fields):
    return Decision(check=check, **{"isin": ISIN, "action_id": "a", "by": "desk", "reason": "checked"} | fields)


def chain(size, **fields):
    return listing(*(option(f"C{number}", 1 + number % 500) for number in range(size)), **fields)


class Run:
    """The pure join, and all that it has published."""

    def __init__(self, *messages, rulebooks=RULEBOOKS, policy=FULL):
        self.join, self.events, self._offsets = MemoryJoin(rulebooks, date(2026, 1, 1), policy), [], count()
        self.feed(*messages)

    def feed(self, *messages):
        """Return the events that these messages add."""
        before = len(self.events)
        for message in messages:
            self.events += self.join.feed(
                message, Position(topic=message.TOPIC, partition=0, offset=next(self._offsets))
            )
        return self.events[before:]

    def refusal(self, message):
        try:
            self.feed(message)
        except Refusal as refusal:
            return refusal
        raise AssertionError("the message was accepted")

    def of(self, model, **where):
        return [e for e in self.events if isinstance(e, model) and all(getattr(e, k) == v for k, v in where.items())]

    def findings(self, status="OPEN", **where):
        """The latest revision of each finding, by its check, if it has that status."""
        latest = {(e.isin, e.action_id, e.check, e.product): e for e in self.of(Finding, **where)}
        return {finding.check: finding for finding in latest.values() if finding.status == status}

    @property
    def adjustment(self):
        return self.of(Adjustment)[-1]

    @property
    def series(self):
        return self.of(AdjustedSeries)[-1]

    @property
    def state(self):
        return self.join.states[ISIN]
