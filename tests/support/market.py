"""A seeded week of one share: what its venue does and lists, and the inputs of a feed that makes mistakes.

The venue knows each contract by a number, whatever it is called. It takes one day's figures from a join that is given
that day's true inputs and nothing else. So the expected book owes nothing to the code that folds revisions and days.
"""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from math import prod

from consumer.join.policy import Policy
from consumer.messages.errors import Refusal
from consumer.messages.events import AdjustedSeries, Adjustment, ProductEvent
from consumer.messages.inputs import Action
from tests.support.book import Book, ProductRow, SeriesRow
from tests.support.build import EXPIRY, Run, action, close, decision, isin, listing

VENUES = ("EUREX", "IDEM", "EURONEXT", "ICE", "NSE", "HKEX", "ASX", "OCC")
DAYS = [date(2024, 6, day) for day in range(10, 15)]
"""Monday to Friday: few enough that the service still holds Monday's series when Friday corrects them."""


@dataclass(frozen=True)
class Contract:
    isin: str
    code: str
    row: dict
    """As a listing shows it."""
    position_factor: Decimal = Decimal(1)
    """Of the one day that left it so."""


@dataclass
class Day:
    date: date
    listed: dict[int, Contract]
    actions: list[Action] = field(default_factory=list)
    adjusted: dict[int, Contract] = field(default_factory=dict)
    product_events: list[ProductEvent] = field(default_factory=list)


@dataclass
class History:
    inputs: list
    """In the order of sending. A few are turned away as too late, and some of those are sent again after a decision."""
    transactions: list[list]
    """The events of each input that gave any."""
    book: Book
    """What a subscriber must hold in the end."""


def history(chance, share, new_share, venue=None):
    """`chance` is a `random.Random`. A takeover or a change of ISIN moves the contracts to `new_share`."""
    return _Market(chance, share, new_share, venue or chance.choice(VENUES)).play()


def revised(notice, **changes):
    return Action(**notice.model_dump() | changes)


class Feed:
    """Numbers the revisions, and answers the service as a desk would that is sure of its inputs."""

    def __init__(self):
        self.run, self.inputs, self.transactions, self._revisions = Run(), [], [], {}

    def send(self, message, insist=True):
        """Whether it was applied. To `insist` is to overrule a refusal with a decision."""
        subject = (message.TOPIC, message.isin, getattr(message, "action_id", None) or message.date)
        subject += (getattr(message, "product", None),)
        self._revisions[subject] = self._revisions.get(subject, 0) + 1
        message = message.model_copy(update={"revision": self._revisions[subject]})
        if not self._offer(message, insist):
            return False
        while holds := list(self.run.findings(severity="HOLD").values()):
            self._offer(self._decision(**holds[0].model_dump(include={"check", "isin", "action_id", "product"})))
        return True

    def _decision(self, **subject):
        """With a reason of its own, or it would count as a repeat of the last."""
        return decision(**subject, reason=f"after input {len(self.inputs)}")

    def _offer(self, message, insist=True):
        for _ in range(5):  # each action that it would change needs a decision, and a refusal names one
            try:
                self._deliver(message)
                return True
            except Refusal as refusal:
                (late,) = re.findall(r"exdate accept (\S+) TOO_LATE", str(refusal))
                if not insist:
                    return False
                self._deliver(self._decision(check="TOO_LATE", isin=message.isin, action_id=late))
        raise AssertionError("the decisions did not help")

    def _deliver(self, message):
        self.inputs.append(message)
        if events := self.run.feed(message):
            self.transactions.append(events)


class _Market:
    def __init__(self, chance, share, new_share, venue):
        self.chance, self.share, self.new_share, self.venue = chance, share, new_share, venue
        self.feed, self.days, self.first = Feed(), [], {}
        self.overdue = []
        """True notices that the feed has yet to send."""
        self.postponed = None
        """A notice that was sent with too early a date."""
        self._list_options(share, "OPT")
        self._list(share, "FUT", series_id="F1", settlement_price=Decimal(51))

    def play(self):
        for today, tomorrow in zip(DAYS, [*DAYS[1:], None], strict=True):
            day = Day(today, {n: self._named(one) for n, one in self._contracts().items() if one.position_factor})
            self.days.append(day)
            if tomorrow and day.listed and self.chance.random() < 0.8:
                self._announce(day, tomorrow)
            self._evening(day, tomorrow)
            self._catch_up(all_of_it=not tomorrow)
            if self.chance.random() < 0.25 and not self.overdue:
                self._change_of_mind()
            self._relist(day)
        return History(self.feed.inputs, self.feed.transactions, self._book())

    # What the venue does

    def _list(self, share, code, **row):
        usual = {"expiry": EXPIRY, "contract_size": Decimal(100), "open_interest": 1, "settlement_price": Decimal(3)}
        self.first[len(self.first)] = Contract(share, code, usual | row)

    def _list_options(self, share, code):
        """One strike is twice the other, so a split passes an id that holds the strike to another series."""
        for strike in (40, 80):
            name = f"{code:6}{EXPIRY:%y%m%d}C{strike * 1000:08}" if self.venue == "OCC" else f"C{strike}"
            self._list(share, code, series_id=name, right="CALL", strike=Decimal(strike))

    def _named(self, contract):
        """NSE's trading names follow the strike, which no event says."""
        if self.venue != "NSE" or "strike" not in contract.row:
            return contract
        return replace(contract, row=contract.row | {"series_id": f"C{contract.row['strike'].normalize():f}"})

    def _relist(self, day):
        """New standard series may take the code and the ids that the adjusted ones have left."""
        before, after = day.listed.get(0), day.adjusted.get(0)
        if (
            after
            and after.position_factor
            and (before.code, len(self.first)) == ("OPT", 3)
            and after.code != "OPT"
            and self.chance.random() < 0.5
        ):
            self._list_options(after.isin, "OPT")

    def _contracts(self):
        return self.first | {number: one for day in self.days for number, one in day.adjusted.items()}

    def _announce(self, day, ex_date):
        """Draw the day's actions, again if the venue cannot carry them out."""
        share, codes = day.listed[0].isin, sorted({one.code for one in day.listed.values()})
        for _ in range(5):
            day.actions = []
            for sequence in range(1, self.chance.choice([1, 1, 2]) + 1):
                name = f"{day.date:%a}-{sequence}"
                may_move = share == self.share and not any(one.new_isin for one in day.actions)
                renamed = self.chance.sample(codes, self.chance.choice([0, 0, 1, len(codes)]))
                products = [
                    {"code": code, "standard_size": self.chance.choice([None, 100])}
                    | ({"new_code": f"{code[:3]}{day.date.weekday()}{sequence}{at}"} if code in renamed else {})
                    for at, code in enumerate(codes)
                ]
                if sequence == 1 and self.postponed and self.postponed.isin == share:
                    name = self.postponed.action_id
                where = {"isin": share, "venue": self.venue, "last_cum_date": day.date, "ex_date": ex_date}
                day.actions.append(
                    action(action_id=name, sequence=sequence, products=products, **where, **self._terms(may_move))
                )
            if self._carry_out(day):
                return
        day.actions = []

    def _terms(self, may_move=False):
        number, other = self.chance.randint(2, 4), {"other_isin": isin(999_999), "other_close": 8}
        staying = [
            {"kind": "SPLIT", "shares_before": 1, "shares_after": 2},
            {"kind": "SPLIT", "shares_before": 1, "shares_after": number},
            {"kind": "REVERSE_SPLIT", "shares_before": number, "shares_after": 1},
            {"kind": "SPECIAL_DIVIDEND", "amount": number},
            {"kind": "SHARE_DISTRIBUTION", "held": number, "offered": 1} | other,
        ]
        if self.venue != "OCC":  # its rulebook has no method for rights
            staying.append({"kind": "RIGHTS_ISSUE", "held": number, "offered": 1, "subscription_price": 30})
        moving = [{"kind": "ISIN_CHANGE"}, {"kind": "TAKEOVER", "held": number, "offered": 1}, staying[2]]
        if may_move and self.chance.random() < 0.25:
            return {"terms": self.chance.choice(moving), "new_isin": self.new_share}
        return {"terms": self.chance.choice(staying)}

    def _carry_out(self, day):
        """Work out what the day's actions do to its listed contracts. False if they cannot all be applied."""
        standing = [one for one in day.actions if one.status == "CONFIRMED"]
        run = Run(*self._prices(day), *standing, policy=Policy(holds=False))
        if any(run.of(Adjustment, action_id=one.action_id)[-1].status != "ADJUSTED" for one in standing):
            return False
        day.adjusted, day.product_events = {}, run.of(ProductEvent)
        for number, listed in day.listed.items():
            now, factor = listed, Decimal(1)
            for notice in standing:
                events = run.of(AdjustedSeries, action_id=notice.action_id, product=listed.code)
                (event,) = (one for one in events if one.before.series_id == now.row["series_id"])
                terms = {name: value for name, value in event.after if value is not None}
                factor *= event.position_factor
                now = Contract(terms.pop("underlying_isin"), event.new_code or now.code, now.row | terms, factor)
                day.adjusted[number] = now
        return True

    def _prices(self, day):
        products = groupby(day.listed.values(), key=lambda one: (one.isin, one.code))
        return [
            *(close(isin=share, date=day.date) for share in sorted({one.isin for one in day.listed.values()})),
            *(
                listing(*(one.row for one in some), isin=share, product=code, venue=self.venue, date=day.date)
                for (share, code), some in products
            ),
        ]

    def _change_of_mind(self):
        """The venue corrects or revokes an action whose contracts have traded. That may need a decision."""
        days = [day for day in self.days[:-1] if day.adjusted and all(c.position_factor for c in day.adjusted.values())]
        if not days:
            return
        day = self.chance.choice(days)
        at, was = self.chance.randrange(len(day.actions)), day.actions
        # Once another series is listed under a contract's old name, no event could say which of them is meant.
        revocable = len(self.first) == 3 and not was[at].new_isin
        is_revoked = revocable and self.chance.random() < 0.4
        notice = revised(was[at], **{"status": "WITHDRAWN"} if is_revoked else self._other_terms(was[at]))
        changed = Day(day.date, day.listed, [*was[:at], notice, *was[at + 1 :]])
        # Contracts that went on trading cannot turn out to have been closed.
        is_possible = self._carry_out(changed) and all(one.position_factor for one in changed.adjusted.values())
        if is_possible and self.feed.send(notice, insist=self.chance.random() < 0.7):
            vars(day).update(vars(changed))

    def _other_terms(self, notice):
        return {"terms": {"kind": "TAKEOVER", "held": 5, "offered": 2}} if notice.new_isin else self._terms()

    # What the feed makes of it

    def _evening(self, day, ex_date):
        chance, prices = self.chance, self._prices(day)
        first, corrections = list(prices), []
        if self.postponed and self.postponed.action_id not in [one.action_id for one in day.actions]:
            self.feed.send(revised(self.postponed, status="WITHDRAWN"))
        for notice in day.actions:
            if self.postponed and notice.action_id == self.postponed.action_id:
                self.feed.send(notice) if chance.random() < 0.5 else corrections.append(notice)
            elif chance.random() < 0.6:
                first.append(notice)
            else:
                first += [self._mistaken(notice)] if chance.random() < 0.85 else []
                chance.choice([corrections, self.overdue]).append(notice)
        self.postponed = None
        if ex_date and day.listed and chance.random() < 0.3:
            first.append(phantom := self._phantom(day, ex_date))
            if chance.random() < 0.6:
                self.postponed = phantom
            else:
                chance.choice([corrections, self.overdue]).append(revised(phantom, status="WITHDRAWN"))
        if day.actions and not self.postponed and chance.random() < 0.2:
            first[0] = prices[0].model_copy(update={"price": Decimal(48)})
            corrections.insert(0, prices[0])
        chance.shuffle(first)
        for message in (*first, *corrections):
            self.feed.send(message)

    def _mistaken(self, notice):
        """With other terms, or with a code that the venue does not give."""
        if self.chance.random() < 0.7:
            return revised(notice, **self._other_terms(notice))
        return revised(notice, products=[p.model_dump() | {"new_code": f"NO{p.code}"} for p in notice.products])

    def _phantom(self, day, ex_date):
        """An action that does not happen on this day."""
        products = [{"code": code} for code in sorted({one.code for one in day.listed.values()})]
        where = {"isin": day.listed[0].isin, "venue": self.venue, "last_cum_date": day.date, "ex_date": ex_date}
        return action(action_id=f"{day.date:%a}-early", sequence=3, products=products, **where, **self._terms())

    def _catch_up(self, all_of_it):
        for notice in list(self.overdue):
            if all_of_it or self.chance.random() < 0.4:
                self.overdue.remove(notice)
                self.feed.send(notice)

    def _book(self):
        adjusted, others = [], []
        for number, now in self._contracts().items():
            factors = [day.adjusted[number].position_factor for day in self.days if number in day.adjusted]
            terms = (now.row.get("strike"), now.row["contract_size"], str(now.row.get("deliverable") or ""))
            row = SeriesRow(
                self.venue, now.isin, now.code, now.row["series_id"], *terms, prod(factors, start=Decimal(1))
            )
            (adjusted if factors else others).append(row)
        events = [ProductRow.of(event) for day in self.days for event in day.product_events]
        return Book(adjusted, events, others)
