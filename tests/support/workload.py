"""Seeded evenings of input, with the repeats, corrections and mistakes of real ones."""

from decimal import Decimal

from tests.support.build import DIVIDEND, EX, SPLIT, action, chain, close, future, isin, listing

RIGHTS = {"kind": "RIGHTS_ISSUE", "held": 17, "offered": 4, "subscription_price": "24.73"}
PRODUCTS = [{"code": "OPT", "standard_size": 100}, {"code": "FUT", "successor_code": "FUT2"}]


def story(chance, number, series):
    """One share's inputs, in the order in which they are sent."""
    share, venue = isin(number), chance.choice(["EUREX", "EUREX", "IDEM"])
    notice = action(chance.choice([SPLIT, DIVIDEND, RIGHTS]), isin=share, venue=venue, products=PRODUCTS)
    price = Decimal(chance.randrange(3000, 9000)) / 100
    where = {"isin": share, "venue": venue}
    messages = [notice, close(price, isin=share), chain(series, **where), listing(future(), **where)]
    messages += chance.sample(messages, 2)
    twists = [
        [close(price + 1, isin=share, revision=2)],
        [close(price + 2, isin=share)],
        [notice.model_copy(update={"status": "WITHDRAWN", "revision": 2})],
        [chain(1, date=EX, **where), close(price + 3, isin=share, revision=3)],
    ]
    chance.shuffle(messages)
    return messages + [message for twist in chance.sample(twists, 2) for message in twist]


def evenings(chance, shares, series, rounds):
    """Batches in which several stories overlap, so that most depend on state from an earlier batch."""
    batches = [[] for _ in range(rounds)]
    for number in range(shares):
        messages, first = story(chance, number, series), number * rounds // shares
        for message, delay in zip(messages, sorted(chance.randrange(4) for _ in messages), strict=True):
            batches[min(first + delay, rounds - 1)].append(message)
    return batches
