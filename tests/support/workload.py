"""Seeded evenings of input that agree from day to day, with the repeats, corrections and mistakes of real ones."""

from decimal import ROUND_HALF_UP, Decimal

from tests.support.build import DIVIDEND, EX, SPLIT, action, chain, close, day, decision, future, isin, listing, option

RIGHTS = {"kind": "RIGHTS_ISSUE", "held": 17, "offered": 4, "subscription_price": "24.73"}
TAKEOVER = {"kind": "TAKEOVER", "held": 2, "offered": 3, "cash": "12.5", "other_market": "XETR"}
PRODUCTS = [{"code": "OPT", "standard_size": 100}, {"code": "FUT", "successor_code": "FUT2"}]
BIDDERS = 500_000_000


def story(chance, number, series):
    """One share's inputs, in the order in which they are sent."""
    share, venue = isin(number), chance.choice(["EUREX", "EUREX", "IDEM", "OCC", "NSE"])
    terms = chance.choice([SPLIT, DIVIDEND | {"amount": "0.5"}, *([RIGHTS] if venue != "OCC" else [])])
    notice = action(terms, isin=share, venue=venue, products=PRODUCTS)
    price, where = Decimal(chance.randrange(3000, 9000)) / 100, {"isin": share, "venue": venue}
    day_before = [close(price - 1, isin=share, date=day(-1)), chain(series, date=day(-1), **where)]
    messages = [notice, close(price, isin=share), chain(series, **where), listing(future(), **where)]
    messages += chance.sample(messages, 2)
    chance.shuffle(messages)
    twists = [
        [close(price + 1, isin=share, revision=2)],
        [close(price + 2, isin=share)],
        [notice.model_copy(update={"status": "WITHDRAWN", "revision": 2})],
        [chain(1, date=EX, **where), decision("MISMATCH", isin=share, product="OPT")],
        [close(price * 100, isin=share, revision=3), close(price, isin=share, revision=4)],
        [close(price * 4, isin=share, revision=5), decision("CLOSE_JUMP", isin=share)],
        [listing(future(contract_size=200, settlement_price="25.5"), date=EX, **where)],  # as a split leaves it
    ]
    return day_before + messages + [message for twist in chance.sample(twists, 2) for message in twist]


def takeover(chance, number):
    """The bidder is another ISIN, and mostly on another partition. It gives the evening, and the next day's listing."""
    share, bidder, price = isin(number), isin(BIDDERS + number), chance.choice([20, 25, 50])
    evening = [action(TAKEOVER, isin=share, new_isin=bidder), close(isin=share), listing(isin=share)]
    evening += [close(price + 1, isin=bidder), close(price, isin=bidder, revision=2)]
    chance.shuffle(evening)
    factor = round(1 / (Decimal("1.5") + Decimal("12.5") / price), 8)
    strike, size = (40 * factor).quantize(Decimal("0.01"), ROUND_HALF_UP), round(100 / factor, 4)
    return evening, listing(option(strike=strike, contract_size=size), isin=bidder, date=EX)


def evenings(chance, shares, series, rounds, takeovers=False):
    """Batches in which several stories overlap, so that most depend on state from an earlier batch."""
    batches = [[] for _ in range(rounds)]
    for number in range(shares):
        first = number * rounds // shares
        if takeovers and number % 3 == 0:
            messages, next_day = takeover(chance, number)
            if first + 7 < rounds:  # by then the cancellations are out
                batches[first + 7].append(next_day)
        else:
            messages = story(chance, number, series)
        for message, delay in zip(messages, sorted(chance.randrange(4) for _ in messages), strict=True):
            batches[min(first + delay, rounds - 1)].append(message)
    return batches
