"""Makes an action's record agree with what was published. Either the replay counts, or the events do.

Where the replay knows all that the events rest on, the difference is published, and revisions count on from the last.
Where the events rest on input that is gone, they stand as they are, and the action waits for that input.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from operator import attrgetter
from typing import TypeVar

from consumer.checks.evidence import NextDayEvidence
from consumer.checks.table import BY_EVIDENCE
from consumer.desk.archive import Archive
from consumer.desk.spool import Spooled
from consumer.join.action_product import WIND_DOWN
from consumer.join.lifecycle import cancellation
from consumer.join.records import ActionRecord, Ledger, ProductRecord, Review, reviewed, revised
from consumer.messages.events import AdjustedSeries, Adjustment, Finding, OrderCancellation, ProductEvent, Source
from consumer.messages.inputs import Action, Product
from consumer.messages.restatement import Restatement
from consumer.messages.terms import ValuedRight
from consumer.recovery.published import Published
from consumer.rules.restate import reverse
from consumer.rules.rulebook import Rulebooks
from consumer.view.history import ActionHistory
from consumer.view.revisions import identity_and_revision, latest

E = TypeVar("E", Adjustment, Finding, ProductEvent)

_FINAL_AFTER = timedelta(14)
"""An ex date this long ago has traded, and the service would have let its series go."""


@dataclass
class Agreed:
    record: ActionRecord
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    events: list[OrderCancellation | Restatement | ProductEvent | Finding | Adjustment] = field(default_factory=list)


def lacking(replayed: ActionRecord | None, history: ActionHistory) -> list[Source]:
    """The inputs that the published events rest on, and that the replay has not seen."""
    if not history.revisions:
        return [] if replayed else [Source(input="action", revision=1, topic="", partition=0, offset=-1)]
    known = revisions_of(replayed.adjustment if replayed else None)
    days = history.latest.last_cum_date, replayed and replayed.action.last_cum_date
    has_moved_on = known.get("action", 0) > history.latest.action_revision
    if has_moved_on and replayed and (days[0] != days[1] or replayed.action.status != "CONFIRMED"):
        return []
    named = {f"listing {product.code}" for product in replayed.action.products} if replayed and has_moved_on else None
    needed = (s for s in history.latest.sources if named is None or s.input in named or s.input == "close")
    return [source for source in needed if known.get(source.input, 0) < source.revision]


def revisions_of(adjustment: Adjustment | None) -> dict[str, int]:
    return {source.input: source.revision for source in adjustment.sources} if adjustment else {}


def as_replayed(
    archive: Archive,
    record: ActionRecord,
    ledgers: Mapping[str, Ledger],
    acceptances: list[Finding],
    published: Published,
) -> Agreed:
    history, trimmed = published.history, published.trimmed
    agreed, products = Agreed(record), dict(record.products)
    last = history.latest if history.revisions else None
    counts = {product.product: product.series_events for product in last.products} if last else {}
    sent = [(event.product, event.after_close_of) for event in history.cancellations]
    was_late = any(finding.check == "LATE_NOTICE" and finding.status != "CLEARED" for finding in history.findings)
    if not (was_late or (OrderCancellation.TOPIC in trimmed and last and not last.unfinished)):
        agreed.events += [cancellation(record, *one) for one in record.cancellations if one not in sent]

    for code in dict.fromkeys([*ledgers, *published.series]):
        events, ledger, news = published.series.get(code, []), ledgers.get(code, Ledger()), list[Restatement]()
        if AdjustedSeries.TOPIC not in trimmed or len(events) >= counts.get(code, 0):
            (ledger, news), counts[code] = _series(archive, ledger, events), len(events)
        outcome = products.get(code, ProductRecord(status="NOT_ADJUSTED"))
        products[code] = revised(outcome, series_events=counts[code] + sum(map(len, news)))
        agreed.ledgers[code] = ledger
        agreed.events += news

    # A wind-down rests on later listings, which may be gone. So it stands for as long as its product's series do.
    halted = {one.product for one in history.latest_product_events if one.type == WIND_DOWN[0]}
    kept = {(code, kind) for code in halted for kind in WIND_DOWN if code in products and products[code].stands}
    gone = [one for one in history.latest_product_events if (one.product, one.type) not in kept]
    wanted = latest([*(revised(one, reversed=True, event_id=_id(one, 0)) for one in gone), *record.product_events])
    product_events = _count_on(wanted, history.latest_product_events, agreed)
    findings = _count_on([*_worth_telling(record, acceptances, history)], history.findings, agreed)
    assert record.adjustment
    summaries = [revised(one, series_events=products[one.product].series_events) for one in record.adjustment.products]
    adjustment = revised(record.adjustment, products=summaries)
    if last and revisions_of(last) == revisions_of(adjustment):  # on a mirror, the same inputs have other offsets
        adjustment = revised(adjustment, sources=last.sources)
    (adjustment,) = _count_on([adjustment], [last] if last else [], agreed)
    changes = {"products": products, "product_events": product_events, "adjustment": adjustment}
    record = revised(record, cancellations=tuple(dict.fromkeys([*sent, *record.cancellations])), **changes)
    agreed.record = reviewed(record, findings=findings)
    return agreed


def as_published(
    archive: Archive,
    replayed: ActionRecord | None,
    published: Published,
    awaits: list[Source],
    rulebooks: Rulebooks,
    today: date,
    is_settled: bool,
) -> Agreed:
    """Unless the day `is_settled`, its series came from other inputs than the replay's, and will be computed again."""
    history, last = published.history, published.history.latest if published.history.revisions else None
    record = replayed or _without_a_notice(archive, published, rulebooks)
    is_final = last is not None and not last.unfinished and (last.ex_date or date.max) < today - _FINAL_AFTER
    ledgers, products = {}, {product.code: ProductRecord() for product in record.action.products}
    for summary in last.products if last else ():
        known = record.products.get(summary.product, ProductRecord())
        basis = known.basis if is_settled and known.status == summary.status else None
        outcome = revised(known, basis=basis, **summary.model_dump(exclude={"product"}))
        is_lost = not (summary.product in published.series or AdjustedSeries.TOPIC in published.trimmed or is_final)
        products[summary.product] = revised(outcome, series=0, series_events=0) if is_lost else outcome
    for code, events in published.series.items():
        outcome = products.get(code, ProductRecord())
        if not (is_final and outcome.series):
            ledgers[code] = _ledger_of([archive.decode(AdjustedSeries, one.record) for one in latest(events)])
            products[code] = revised(outcome, series_events=len(events))
    record = revised(
        record,
        adjustment=last,
        products=products,
        product_events=tuple(history.latest_product_events),
        cancellations=tuple((event.product, event.after_close_of) for event in history.cancellations),
        traded=is_final or (record.traded and not awaits),
    )
    return Agreed(reviewed(record, findings=tuple(history.findings), awaits=tuple(awaits)), ledgers)


def _without_a_notice(archive: Archive, published: Published, rulebooks: Rulebooks) -> ActionRecord:
    """No event has the notice's terms. What stands in for it is never recomputed."""
    history = published.history
    series = (archive.decode(AdjustedSeries, events[0].record) for events in published.series.values())
    event = history.events[-1].event if history.events else next(series)
    known = {"action_id", "isin", "venue", *(("last_cum_date", "ex_date", "sequence") if history.revisions else ())}
    action = Action(
        **(history.latest if history.revisions else event).model_dump(include=known),
        status="WITHDRAWN" if history.revisions and history.latest.status == "WITHDRAWN" else "ANNOUNCED",
        market="XXXX",
        currency="XXX",
        terms=ValuedRight(kind="VALUED_RIGHT"),
        products=[Product(code=one.product) for one in (history.latest.products if history.revisions else ())],
    )
    source = Source(input="action", revision=1, topic="", partition=0, offset=-1)
    rulebook = (rulebooks.find(action.venue, action.ex_date) or next(iter(rulebooks))).as_used_by(action)
    return ActionRecord(action=action, source=source, rulebook=rulebook, review=Review(has_no_notice=True))


def _series(archive: Archive, ledger: Ledger, events: list[Spooled]) -> tuple[Ledger, list[Restatement]]:
    """The replay's ledger with the published revisions, and the events that bring subscribers to it."""
    newest = {one.event_id.split("/", 4)[4].rpartition("/")[0]: one for one in latest(events)}
    numbers = {series_id: identity_and_revision(one.event_id)[1] for series_id, one in newest.items()}
    wanted, news = ledger.standing, []
    for series_id in sorted(newest.keys() - set(wanted.before.series_id if wanted else ())):
        if not (event := archive.decode(AdjustedSeries, newest[series_id].record)).reversed:
            news.append(reverse(Restatement.of([event])))
            numbers[series_id] += 1
    if wanted:
        ids = wanted.before.series_id
        wanted = replace(wanted, revision=[numbers.pop(series_id, 0) for series_id in ids])
        bodies = (archive.codec.unframe(wanted.TOPIC, value, []).body for value in archive.codec.encode_all(wanted))
        known = (archive.body(newest[series_id].record) if series_id in newest else None for series_id in ids)
        differs = [body != old for body, old in zip(bodies, known, strict=True)]
        wanted = replace(
            wanted, revision=[number + more for number, more in zip(wanted.revision, differs, strict=True)]
        )
        news += [wanted.take([row for row, more in enumerate(differs) if more])] * any(differs)
    return Ledger(wanted, numbers), news


def _ledger_of(events: list[AdjustedSeries]) -> Ledger:
    """A mirror may hold part of a correction. The series that it did not reach will get their next revision."""
    standing = [event for event in events if not event.reversed]
    newest = Restatement.of([max(standing, key=lambda event: event.revision)]).heading if standing else None
    alike = [event for event in standing if Restatement.of([event]).heading == newest]
    ids = {event.event_id for event in alike}
    rest = {event.before.series_id: event.revision for event in events if event.event_id not in ids}
    return Ledger(Restatement.of(alike) if alike else None, rest)


def _worth_telling(record: ActionRecord, acceptances: list[Finding], history: ActionHistory) -> Iterator[Finding]:
    """The replay's findings, but those that came and went unseen.

    One that it never saw stays, unless the action is withdrawn or the replay has compared that product itself.
    Every decision goes on record, for the sign-off and so that a repeat of it is known as one.
    """
    decided = attrgetter("check", "product", "by", "reason")
    told = {decided(one.event) for one in history.events if isinstance(one.event, Finding)}
    yield from (untold := [one for one in acceptances if decided(one) not in told])
    published = {_id(finding, 0): finding for finding in (*untold, *history.findings)}
    for finding in record.review.findings:
        if published.pop(_id(finding, 0), None) or finding.status != "CLEARED":
            yield finding
    compared = {(check.name, code) for check in BY_EVIDENCE[NextDayEvidence] for code in record.review.compared}
    for finding in (one for one in published.values() if one.status == "OPEN"):
        if record.action.status == "WITHDRAWN" or (finding.check, finding.product) in compared:
            yield revised(finding, status="CLEARED")


def _count_on(wanted: list[E], published: list[E], agreed: Agreed) -> tuple[E, ...]:
    """The latest revision of each, once those that differ have been added to the events."""
    standing = {_id(event, 0): event for event in published}
    for event in wanted:
        old = standing.get(_id(event, 0))
        revision = old.revision if old else 0
        if revised(event, revision=revision, event_id=_id(event, revision)) != old:
            standing[_id(event, 0)] = revised(event, revision=revision + 1, event_id=_id(event, revision + 1))
            agreed.events.append(standing[_id(event, 0)])
    return tuple(standing.values())


def _id(event: E, revision: int) -> str:
    return f"{identity_and_revision(event.event_id)[0]}/{revision}"
