"""What `publish`, `accept` and `withdraw` share: sending inputs or trying them out, and saying what came of it."""

import time
from collections import Counter
from collections.abc import Sequence

from consumer.cli.output import print_facts, print_json, print_table, say, with_progress
from consumer.cli.views import describe, headline, print_adjustment, print_findings, print_lacks
from consumer.desk import words
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import clock_of
from consumer.desk.receipts import Receipt, Sending, named, send_and_watch, try_out
from consumer.desk.vitals import vitals_of
from consumer.files.rulebooks import latest_date, load_rulebooks
from consumer.join.keys import ActionKey
from consumer.kafka.publisher import Parcel
from consumer.messages.events import AdjustedSeries, AnyEvent, OrderCancellation, ProductEvent
from consumer.messages.inputs import AnyInput
from consumer.settings import SettingsError
from consumer.view import revisions
from consumer.view.history import Dated, histories_of
from consumer.view.verdict import verdict_on

_MOST_LISTED = 5


def send(archive: Archive, messages: Sequence[AnyInput], wait: float, as_json: bool = False) -> Sending:
    settings = archive.cluster.settings
    parcels = [Parcel(one.TOPIC, one.isin, archive.codec.encode(one)) for one in with_progress(messages, "Encoding")]
    for topic, isin, value, *_ in parcels:
        if len(value) + len(isin) > settings.max_record_bytes:
            raise SettingsError(f"a record of {isin} for {topic} has {len(value):,} bytes, over --max-record-bytes")
    sending = send_and_watch(archive, messages, parcels, wait)
    if not as_json:
        counts = Counter(settings.topic(parcel.topic) for parcel in parcels)
        say("Sent " + ", ".join(f"{count} to {topic}" for topic, count in counts.items()) + ".")
    _print_receipts(sending.receipts, as_json)
    if not as_json and any(receipt.fate == "not yet read" for receipt in sending.receipts):
        say(f"{sending.vitals} `exdate status` will show the outcome.")
    for history in () if as_json else sending.actions:
        latest = history.latest
        outcome = f"{latest.action_id} is {latest.status}" + _by_factor(latest.factor)
        say(headline(latest) if history.unannounced_on else outcome, bold=True)
        print_lacks(history.latest)
        print_findings(history)
    return sending


def rehearse_live(archive: Archive, messages: Sequence[AnyInput], state: LiveState, as_json: bool = False) -> Sending:
    """Against the service's state. Nothing is sent."""
    vitals, rulebooks = vitals_of(archive.cluster), load_rulebooks(archive.cluster.settings.rulebooks)
    join = state.join(rulebooks, latest_date(rulebooks, int(time.time())), vitals.policy)
    receipts, events = try_out(messages, state, join)
    changed = [subject for subject, history in histories_of(map(Dated, events)).items() if history.has_latest]
    if not as_json:
        say("Nothing is sent. This is what would happen:" if vitals.is_well else f"{vitals} By its state so far:")
    _print_receipts(receipts, as_json)
    for subject in () if as_json else changed:
        _print_change([event for event in events if (event.isin, event.action_id) == subject], state)
    if not changed and not as_json:
        say("No action would change.")
    return Sending(receipts, vitals, [histories_of(map(Dated, events))[subject] for subject in changed])


def is_well(sending: Sending, archive: Archive) -> bool:
    settings = archive.cluster.settings
    clock = clock_of(settings, load_rulebooks(settings.rulebooks), sending.vitals)
    return all(receipt.is_well for receipt in sending.receipts) and verdict_on(sending.actions, clock).is_well


def _print_receipts(receipts: list[Receipt], as_json: bool) -> None:
    """Of more than a few, only those that need a look are listed, so that the actions' status stands out."""
    if as_json:
        for one in receipts:
            print_json({"topic": one.message.TOPIC, "input": named(one.message), "outcome": one.fate, "why": one.why})
        return
    is_few = len(receipts) <= _MOST_LISTED
    listed = [one for one in receipts if is_few or one.fate in ("turned away", "ignored")]
    print_facts(fact for one in listed for fact in [(one.fate, named(one.message)), ("", one.why or None)])
    if not is_few:
        counts = Counter((one.fate, one.why if one.fate == "not known" else "") for one in receipts)
        print_facts((fate, f"{count:,} in all" + f": {why}" * bool(why)) for (fate, why), count in counts.items())


def _print_change(events: list[AnyEvent], state: LiveState) -> None:
    (history,) = histories_of(map(Dated, events)).values()
    latest = history.latest
    if history.unannounced_on:
        say()
        print_adjustment(latest)
        return
    draft = state.of(latest.isin)
    was = (record := draft.get(ActionKey(latest.action_id))) and record.adjustment
    say()
    say(
        headline(latest).replace(f" is {latest.status}", f" would be {latest.status}") + _by_factor(latest.factor), True
    )
    print_facts([("now", was.status + _by_factor(was.factor) if was else "not known to the service")])
    print_lacks(latest)
    print_facts(("orders", describe(event)) for event in events if isinstance(event, OrderCancellation))
    print_facts(("product", describe(event)) for event in events if isinstance(event, ProductEvent))
    series = {
        (e.product, e.before.series_id): e for e in revisions.latest(e for e in events if isinstance(e, AdjustedSeries))
    }
    ledgers = filter(None, (draft.standing(latest.action_id, code) for code in {code for code, _ in series}))
    old = {(event.product, event.before.series_id): event for ledger in ledgers for event in ledger.events()}
    rows = [  # from what stands now, not from what was listed
        words.series_row(event.model_copy(update={"before": old[key].after}) if key in old else event)
        | {"event": "reversed" if event.reversed else "corrected" if key in old else "new"}
        for key, event in series.items()
    ]
    print_table(rows, keys=2)


def _by_factor(factor: object) -> str:
    return "" if factor in (None, 1) else f", factor {words.text(factor)}"
