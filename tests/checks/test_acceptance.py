"""An acceptance holds for a finding's figures, not for its wording."""

import base64
import re

import pytest

from consumer.checks.found import Found
from consumer.checks.table import CHECKS
from consumer.join.policy import FULL
from consumer.messages.events import DeadLetter, Finding
from consumer.messages.needs import BARE_WARNINGS
from tests.checks.test_thresholds import BEFORE, CASES, FUTURES, jump, run_of, since_yesterday
from tests.support.build import CUM, EX, Run, action, close, day, decision, future, listing, option
from tests.support.offline import Offline
from tests.test_released import lines

STORED = lines("state-2-accepted.jsonl")
"""What 0.2.0 stored after each scene, once every finding had been accepted."""

FIXED_WORDING = ("RECONCILED", *BARE_WARNINGS)

REWORDINGS = {
    "full stop": lambda text: f"{text}.",
    "more words": lambda text: f"Note that {text} (see page 7)",
    "other words": lambda text: re.sub(r"[a-z]+", lambda word: word[0][::-1] + "ish", text),
}


def reword(monkeypatch, change, remedies_only=False):
    for check in CHECKS.values():
        monkeypatch.setitem(vars(check), "remedy", check.remedy and change(check.remedy))
    if remedies_only:
        return
    build = Found.__init__

    def reworded(self, template, *figures, **more):
        build(self, change(template) if figures and re.search("[a-z]", template) else template, *figures, **more)

    monkeypatch.setattr(Found, "__init__", reworded)


def stored(service, kind):
    store = service.partition.store
    return [store.decode(isin, key) for isin, key, _ in store.items() if key.kind == kind]


@pytest.mark.parametrize("remedies_only", [True, False], ids=["remedies", "all"])
@pytest.mark.parametrize("change", REWORDINGS)
@pytest.mark.parametrize("line", STORED, ids=lambda line: line["check"])
def test_what_0_2_0_accepted_stays_accepted_in_other_words(monkeypatch, line, change, remedies_only):
    reword(monkeypatch, REWORDINGS[change], remedies_only)
    service = Offline({key.encode(): base64.b64decode(value) for key, value in line["state"].items()}, policy=FULL)
    notices = [record.action for record in stored(service, "action")]
    # A listing's checks look again only when it or the one before changes. TERMS_CHANGED names its listing's revision.
    listings = [one for one in stored(service, "chain") if line["check"] != "TERMS_CHANGED" or one.date != CUM]
    resent = [one.model_copy(update={"revision": one.revision + 1}) for one in [*notices, *listings]]
    earlier = [listing(option("Z", 7, open_interest=0), date=day(-3))] if line["check"] == "TERMS_CHANGED" else []
    events = service.feed(*resent, *earlier)

    news = [event for event in events if isinstance(event, Finding | DeadLetter)]
    newer = ("UNANNOUNCED", "NO_TRADING_DAY")  # 0.2.0 had no such checks
    news = [event for event in news if getattr(event, "check", None) not in newer]
    assert all(isinstance(event, Finding) and event.check in BARE_WARNINGS and event.revision == 1 for event in news)
    records = stored(service, "action")
    assert {r.action.action_id: r.adjustment.status for r in records} == line["status"]
    assert {f.status for r in records for f in r.review.findings if f.check == line["check"]} == {"ACCEPTED"}


def test_the_sample_has_every_hold_and_no_held_action():
    newer = {"APPROVAL", "CLOSE_OUT_PRICE", "OPEN_MISMATCH", "VENUE_CHANGED"}
    assert {line["check"] for line in STORED} >= {name for name, check in CHECKS.items() if check.holds} - newer
    assert {status for line in STORED for status in line["status"].values()} == {"ADJUSTED", "WAITING"}


@pytest.mark.parametrize("change", REWORDINGS)
@pytest.mark.parametrize(("check", "scene"), [(case[0], case[2]) for case in CASES if case[0] not in FIXED_WORDING])
def test_every_check_knows_its_figures_in_other_words(monkeypatch, check, scene, change):
    message, seen, find = run_of(check, scene).findings()[check].message, [], CHECKS[check].find
    reword(monkeypatch, REWORDINGS[change])
    monkeypatch.setitem(vars(CHECKS[check]), "find", lambda evidence: seen.append(find(evidence)) or seen[-1])
    assert run_of(check, scene).findings()[check].message != message
    assert list(filter(None, seen))[-1].is_shown_by(message)


def zeros(*ids, revision=1):
    return listing(*(future(one, 0) for one in ids), revision=revision)


def option_with(revision=1, **fields):
    return action(products=[{"code": "OPT"} | fields], revision=revision)


CHANGES = {  # the check, what is accepted, and what follows
    "price": ("CLOSE_JUMP", jump(20, 100), [close(1000, revision=2)]),
    "decimals": ("CLOSE_JUMP", jump(20, 100), [close("100.5", revision=2)]),
    "currency": (
        "CLOSE_JUMP",
        [close(20, date=BEFORE, currency="GBP"), action(currency="GBP"), close(100, currency="GBP")],
        [close(100, currency="GBX", revision=2)],
    ),
    "date": ("CLOSE_JUMP", [close(20, date=day(-2)), action(), close(100)], [close(20, date=BEFORE)]),
    "days": ("DATES", [action(ex_date=day(20))], [action(ex_date=day(21), revision=2)]),
    "count": ("ZERO_PRICE", [action(products=FUTURES), zeros(*"ABCD")], [zeros(*"ABCDE", revision=2)]),
    "series id": ("ZERO_PRICE", [action(products=FUTURES), zeros("F1-A")], [zeros("F1", revision=2)]),
    "id like a word": ("ZERO_PRICE", [action(products=FUTURES), zeros("near")], [zeros("open", revision=2)]),
    "field": ("UNUSED_FIELD", [option_with(successor_code="X"), listing()], [option_with(2, keep_underlying=True)]),
    "one field fewer": (
        "UNUSED_FIELD",
        [option_with(successor_code="X", keep_underlying=True), listing()],
        [option_with(2, successor_code="X")],
    ),
    "branch": (
        "OPEN_INTEREST_GONE",
        since_yesterday([option()], [option(), option("B", 50, expiry=EX)]),
        [listing(option(), option("B", 50, expiry=BEFORE), date=CUM, revision=2)],
    ),
}


@pytest.mark.parametrize(("check", "scene", "then"), CHANGES.values(), ids=CHANGES)
def test_a_changed_figure_opens_it_again(check, scene, then):
    run = Run(*scene)
    run.feed(decision(check, product=run.findings()[check].product))
    assert check in run.findings("ACCEPTED")
    run.feed(*then)
    assert check in run.findings()


@pytest.mark.parametrize(("first", "then"), [("a1", "a2"), ("first", "second"), ("first", "same")])
def test_a_duplicate_of_another_action_is_another_finding(first, then):
    template = "action {} has the same terms; withdraw one"
    assert not Found(template, then).is_shown_by(template.format(first))


def test_prices_that_change_places_are_other_figures():
    assert not Found("it is {}, and was {}", 20, 100).is_shown_by("the close is 100, but it was 20; check it")


def test_a_remedy_has_no_figure_before_its_last_semicolon():
    """There it would be taken for one of the finding's."""
    assert not [one.name for one in CHECKS.values() if re.search(r"[\dA-Z_].*; ", one.remedy)]
