"""The inputs of a few shares, in the order of sending, each with the day on whose evening it is sent."""

from datetime import timedelta
from decimal import Decimal

from consumer.join.retention import DAYS_KEPT
from consumer.messages.errors import Refusal
from consumer.messages.events import AdjustedSeries
from consumer.messages.inputs import Close, Listing
from consumer.view.revisions import standing
from tests.support import market
from tests.support.build import SPLIT, Run, action, close, future, isin, listing, option

MONDAY = market.DAYS[0]
BYSTANDER = isin(900_000)
_OWN_SHARE = [
    {"kind": "BONUS_ISSUE", "shares_before": 4, "shares_after": 5},
    {"kind": "CAPITAL_REPAYMENT", "amount": 3, "shares_before": 10, "shares_after": 9},
    {"kind": "VALUED_RIGHT", "right_value": 2},
    {"kind": "TAKEOVER", "held": 1, "offered": 0, "cash": 55},
]


def scenario(chance):
    first = chance.randrange(10**5) * 10
    stories = [chance.choice([_week, _week, _bid, _bid, _own_share]) for _ in range(chance.choice([1, 1, 2]))]
    shares = [
        list(_dated(tell(chance, isin(first + 2 * n), isin(first + 2 * n + 1)))) for n, tell in enumerate(stories)
    ]
    if chance.random() < 0.25:
        shares.append(_weeks_later(chance, shares))
    mixed = []
    while shares := [share for share in shares if share]:
        today = min(share[0][0] for share in shares)
        mixed.append(chance.choice([share for share in shares if share[0][0] == today]).pop(0))
    return mixed


def _dated(inputs):
    day = MONDAY
    for message in inputs:
        day = max(day, message.date) if isinstance(message, Close | Listing) else day
        yield day, message


def _week(chance, share, other):
    return market.history(chance, share, other).inputs


def _bid(chance, share, other):
    """The action needs another share's close, moves the contracts to it, or both."""
    mixed = {"kind": "TAKEOVER", "held": 2, "offered": 1, "cash": 5, "other_market": "XETR"}
    spun_off = {"kind": "SHARE_DISTRIBUTION", "held": 4, "offered": 1, "other_isin": other, "other_market": "XETR"}
    parts = [{"isin": share, "quantity": 1}, {"isin": BYSTANDER, "quantity": Decimal("0.25")}]
    terms = chance.choice([mixed, mixed, spun_off, {"kind": "SPIN_OFF_BASKET", "components": parts}])
    return _one_action(chance, share, other, terms, **{} if terms is spun_off else {"new_isin": other})


def _own_share(chance, share, other):
    return chance.choice([_one_action, _change, _change, _member])(chance, share, other)


def _change(chance, share, other):
    """The products say what changes: a code, a deliverable or a method. Or a basket is restated."""
    change, parts = {"kind": "CONTRACT_CHANGE"}, [{"isin": other, "quantity": 2}, {"isin": BYSTANDER, "quantity": 1}]
    printed = {"deliverable": {"shares": [{"isin": share, "quantity": 100}, {"isin": other, "quantity": 7}], "cash": 3}}
    terms, of_options, of_futures = chance.choice(
        [
            (change, {"new_code": "OPT1"}, {"new_code": "FUT1"}),
            (change, printed, {"new_code": "FUT1"}),
            (change | {"components": parts}, {}, {}),
            (_OWN_SHARE[0], printed | {"new_code": "OPT1"}, {}),
            (_OWN_SHARE[1], {"method": "DELIVERABLE"}, {"method": "RATIO"}),
        ]
    )
    return _one_action(chance, share, other, terms, own=(of_options, of_futures))


def _member(chance, share, other):
    """A share goes into another's deliverable and then splits, and a contract change may follow it."""
    cum, ex, after = market.DAYS[1:4]
    spun_off = {"kind": "SHARE_DISTRIBUTION", "held": 4, "offered": 1, "other_isin": other}
    first, second = ({"shares": [{"isin": share, "quantity": 100}, {"isin": other, "quantity": n}]} for n in (25, 50))
    later = {"venue": "OCC", "last_cum_date": ex, "ex_date": after}
    printed = [{"code": "OPT", "deliverable": second}]
    change = action({"kind": "CONTRACT_CHANGE"}, action_id="c", isin=share, products=printed, **later)
    evening = [
        action(SPLIT, action_id="b", isin=other, products=[{"code": "MEM"}], **later),
        listing(isin=other, venue="OCC", product="MEM", date=ex),
        listing(option(deliverable=first, version=1), isin=share, venue="OCC", date=ex),
        *chance.choice([[], [change]]),
    ]
    chance.shuffle(evening)
    made = action(spun_off, isin=share, venue="OCC", last_cum_date=cum, ex_date=ex)
    return [made, listing(isin=share, venue="OCC", date=cum), *evening]


def _one_action(chance, share, other, terms=None, own=({}, {}), **more):
    """It is announced, and may be corrected or withdrawn. The venue then lists what stands, for up to ten days."""
    venue, (cum, ex) = chance.choice(market.VENUES), market.DAYS[1:3]
    where = {"isin": share, "venue": venue}
    products = [{"code": "OPT"}, {"code": "FUT", "successor_code": "FUT2", "successor_start": ex}]
    products = [product | fields for product, fields in zip(products, own, strict=True)]
    dates = {"last_cum_date": cum, "ex_date": ex}
    notice = action(terms or chance.choice(_OWN_SHARE), products=products, **where, **dates, **more)
    evening = [
        *(close(isin=share, date=cum), close(90, isin=other, date=cum), market.revised(notice, revision=2)),
        *(listing(one, date=cum, **where) for one in (option(settlement_price=15), future())),
    ]
    chance.shuffle(evening)
    evening += chance.choice(
        [
            [],
            [],
            [close(92, isin=other, date=cum, revision=2)],
            [market.revised(notice, status="WITHDRAWN", revision=3)],
        ]
    )
    inputs, run = [market.revised(notice, status="ANNOUNCED"), *evening], Run()
    try:
        run.feed(*inputs)
    except Refusal:  # the venue has no method for it, so the notice is a dead letter
        return inputs
    for days in range(later := chance.choice([0, 1, 3, 10])):
        day = ex + timedelta(days)
        for event in (event for event in standing(run.of(AdjustedSeries)) if event.position_factor):
            row = event.after.model_dump(exclude={"underlying_isin"}) | {"expiry": event.expiry, "right": event.right}
            row["open_interest"] = int(bool(event.right) or days < 2)
            listed_as = {"isin": event.after.underlying_isin, "product": event.new_code or event.product}
            inputs.append(listing(row, venue=venue, date=day, **listed_as))
        inputs.append(close(90, isin=other, date=day))
    late = [market.revised(notice, revision=4, reference="tidied"), close(51, isin=share, date=cum, revision=2)]
    late = chance.sample(late, chance.choice([0, 0, 1, 2]))
    # Confirmed again so late, it would wait live for a close that a backlog still has: docs/guarantee.md, Order.
    is_forgotten = later > DAYS_KEPT and getattr(evening[-1], "status", None) == "WITHDRAWN"
    return inputs + [one for one in late if isinstance(one, Close) or not is_forgotten]


def _weeks_later(chance, shares):
    """After idle weeks only other shares trade, so the service lets the rest go. Their notices then come once more."""
    first = MONDAY + timedelta(chance.choice([60, 90]))
    days = [first + timedelta(number) for number in range(4)]
    inputs = [(day, close(isin=isin(900_001 + number), date=day)) for day in days for number in range(5)]
    notices = {(m.isin, m.action_id): m for share in shares for _, m in share if m.TOPIC == "corporate-actions"}
    return inputs + [(days[-1], notice) for notice in notices.values()]
