"""The examples in docs/examples, with a close of 50. Each factor is worked out in the comment beside it."""

from decimal import Decimal
from typing import get_args

import pytest

from consumer.files.load import load
from consumer.messages.terms import Terms
from tests.support import ROOT
from tests.support.build import Run, action, close, future, listing
from tests.support.cases import invoke, preview

EXAMPLES = ROOT / "docs/examples"
FACTORS = {
    "rights-issue": "0.92",  # 4/5 × (1 - 30/50) + 30/50
    "valued-right": "0.95",  # 47.5/50
    "split": "0.25",
    "bonus-issue": "0.90909091",  # 10/11
    "reverse-split": "10",
    "special-dividend": "0.9",  # 43.2/48
    "capital-repayment": "1.125",  # 45/50 × 5/4
    "share-distribution": "0.9",  # (50 - 20/4)/50
    "takeover": "0.5",  # 1/(3/2 + 12.5/25)
    "spin-off-basket": "1",
    "contract-change": "1",
    "isin-change": "1",
}


@pytest.mark.parametrize(("name", "factor"), FACTORS.items())
def test_each_example_gives_its_factor(name, factor):
    last = preview(EXAMPLES / f"{name}.yaml", EXAMPLES / "closes.csv", EXAMPLES / "series.csv")[-1]["value"]
    assert (last["status"], last["factor"], last["warnings"]) == ("ADJUSTED", factor, [])


def test_there_is_an_example_of_every_kind():
    kinds = {kind for model in get_args(Terms) for kind in get_args(model.model_fields["kind"].annotation)}
    assert {message.terms.kind for message in load(EXAMPLES / f"{name}.yaml" for name in FACTORS)} == kinds


def test_a_venue_is_added_with_a_file():
    refused = invoke("preview", EXAMPLES / "ing.yaml")
    assert refused.exit_code == 2 and "EURONEXT_AMS has no rulebook" in refused.stderr
    lines = preview(EXAMPLES / "ing.yaml", "--rulebooks", EXAMPLES / "rulebooks")
    (event,) = (line["value"] for line in lines if line["topic"] == "adjusted-series")
    assert (event["factor"], event["after"]["contract_size"], event["after"]["strike"]) == ("0.76788", "130", "7.68")


def test_a_foreign_amount_waits_for_its_rate():
    run = Run(action(currency="USD"), close(), listing())
    assert run.adjustment.waiting_for == ["fx_rate, in USD per EUR, in a new revision of the action"]
    run.feed(action(currency="USD", fx_rate="1.25", revision=2))
    assert run.adjustment.factor == Decimal("0.84")  # (62.5 - 10)/62.5


@pytest.mark.parametrize(("terms_in", "close_in", "price"), [("GBP", "GBp", 5000), ("GBX", "GBP", "0.5")])
def test_pence_and_pounds_convert_by_themselves(terms_in, close_in, price):
    assert Run(action(currency=terms_in), close(price, currency=close_in)).adjustment.factor == Decimal("0.8")


def test_a_published_factor_needs_no_close_and_wins_with_a_warning():
    run = Run(action(published_factor="0.81"), listing())
    assert (run.adjustment.status, run.series.after.strike) == ("ADJUSTED", Decimal("32.4"))
    _, adjustment = run.feed(close())
    assert adjustment.warnings == ["published_factor is 0.81, but the terms give 0.8"]


def test_a_total_return_future_takes_only_the_ratio_of_a_capital_repayment():
    terms = {"kind": "CAPITAL_REPAYMENT", "amount": 5, "shares_before": 5, "shares_after": 4}
    run = Run(action(terms, products=[{"code": "FUT"}]), close(), listing(future(), type="TOTAL_RETURN_FUTURE"))
    assert (run.adjustment.factor, run.series.factor) == (Decimal("1.125"), Decimal("1.25"))


def test_dividends_above_the_close_do_not_cancel_out_to_a_sound_factor():
    run = Run(action({"kind": "SPECIAL_DIVIDEND", "amount": 10, "regular_dividend": 60}), close(), listing())
    assert run.adjustment.status == "HELD" and "regular dividend of 60" in run.adjustment.waiting_for[0]
