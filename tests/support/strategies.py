"""Hypothesis strategies for inputs."""

from decimal import Decimal

from hypothesis import strategies as st

from tests.support import market
from tests.support.build import CUM, EXPIRY, ISIN, OTHER_ISIN, action, close, day, future, isin, listing, option


def decimals(low, high, places=2):
    return st.integers(int(Decimal(low).scaleb(places)), int(Decimal(high).scaleb(places))).map(
        lambda n: Decimal(n).scaleb(-places)
    )


def kind(name, **fields):
    return st.fixed_dictionaries({"kind": st.just(name), **fields})


venues = st.sampled_from(["EUREX", "IDEM", "EURONEXT", "NSE", "HKEX", "ASX"])
terms = st.one_of(
    kind("RIGHTS_ISSUE", held=st.integers(1, 20), offered=st.integers(1, 20), subscription_price=decimals(0, 60)),
    kind("SPLIT", shares_before=st.just(1), shares_after=st.integers(2, 9)),
    kind("REVERSE_SPLIT", shares_before=st.integers(2, 9), shares_after=st.just(1)),
    kind("SPECIAL_DIVIDEND", amount=decimals("0.01", 25)),
    kind("CAPITAL_REPAYMENT", amount=decimals("0.01", 15), shares_before=st.integers(1, 3)),
    kind("VALUED_RIGHT", right_value=st.none() | decimals(0, 10)),
)
common = {
    "contract_size": st.just(100) | decimals(10, 2000, 4),
    "version": st.integers(0, 2),
    "open_interest": st.integers(0, 3),
    "expiry": st.sampled_from([EXPIRY, EXPIRY, CUM]),
    "series_isin": st.none() | st.integers(1, 3).map(isin),
    "settlement_price": decimals(0, 200, 4) | st.none(),
}


def listings(product, venue, revision=1, ids=None, **fields):
    own = {"strike": decimals(1, 200), "flex": st.booleans(), "right": st.sampled_from(["CALL", "PUT"])}
    row = st.builds(option, **common | own) if product == "OPT" else st.builds(future, **common)
    rows = st.dictionaries(st.sampled_from("ABCDE") if ids is None else ids, row, min_size=1, max_size=4)
    where = {"venue": venue, "revision": revision} | fields
    return rows.map(lambda by_id: listing(*(one | {"series_id": name} for name, one in by_id.items()), **where))


@st.composite
def evenings(draw):
    """One or two actions on a day, their close and their listings, each in one or two revisions."""
    venue = draw(venues)
    products = [{"code": "OPT", "standard_size": 100}, {"code": "FUT", "successor_code": "FUT2"}]
    statuses = st.sampled_from(["CONFIRMED", "CONFIRMED", "CONFIRMED", "WITHDRAWN", "ANNOUNCED"])

    def revisions():
        return range(1, draw(st.integers(1, 2)) + 1)

    messages = [close(draw(decimals(20, 100)), revision=revision) for revision in revisions()]
    for sequence in revisions():
        fields = {"action_id": f"a{sequence}", "sequence": sequence, "venue": venue, "products": products}
        messages += [
            action(draw(terms), status=draw(statuses), revision=revision, **fields) for revision in revisions()
        ]
    return messages + [draw(listings(code, venue, revision)) for code in ("OPT", "FUT") for revision in revisions()]


@st.composite
def doubtful_evenings(draw):
    """An evening in any order, after a day that may contradict it."""
    messages = draw(evenings())
    venue = messages[-1].venue
    messages.append(close(draw(st.sampled_from([50, 5000])), date=day(-1)))
    messages += draw(st.lists(listings("OPT", venue, date=day(-1)), max_size=1))
    messages += draw(
        st.lists(st.just(action(action_id="twin", venue=venue, last_cum_date=day(-9), ex_date=day(-8))), max_size=1)
    )
    return draw(st.permutations(messages))


def weeks(venue=None):
    """Days of actions with their corrections and withdrawals, takeovers, deliverables and renames among them."""
    return st.randoms(use_true_random=True).map(lambda chance: market.history(chance, ISIN, OTHER_ISIN, venue))
