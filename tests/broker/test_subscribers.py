"""The contract, as other people's programs meet it."""

import json
import random
import sqlite3
import subprocess
import sys
import time
import warnings
from collections import Counter
from contextlib import closing
from decimal import Decimal
from itertools import islice

import pytest

import exdate
from consumer.files.load import load
from consumer.messages.events import EVENTS
from consumer.messages.values import plain
from tests.support import CLOSES, EXAMPLES, MISTAKES, ROOT, SERIES
from tests.support.build import DIVIDEND, OTHER_ISIN, SPLIT, action, close, isin, listing
from tests.support.processes import call, java_program, until
from tests.support.stack import Stack
from tests.support.workload import evenings

JAVA = ROOT / "tests/java/contract"
TWO_ACTIONS = [MISTAKES / "two-actions.yaml", SERIES, CLOSES, MISTAKES / "series-option-price-corrected.csv"]


def two_at_idem(share):
    """Ids change twice, and then the first action is withdrawn or the close is corrected."""
    where = {"isin": share, "venue": "IDEM"}
    both = [
        action(SPLIT, **where),
        action(DIVIDEND, action_id="b", sequence=2, **where),
        close(isin=share),
        listing(**where),
    ]
    return [
        *both,
        action(SPLIT, status="WITHDRAWN", revision=2, **where)
        if share[-1] in "02468"
        else close(60, isin=share, revision=2),
    ]


def final_terms(*inputs):
    """By `exdate.adjust`, under each series' last id."""
    with warnings.catch_warnings(action="ignore"):
        result, terms = exdate.adjust(*inputs), {}
    for event in result.series:
        terms.pop((event.isin, event.product, event.before.series_id), None)
        terms[event.isin, event.product, event.after.series_id] = event.after.strike, event.after.contract_size
    return terms, result


def subscriber(stack, **options):
    return exdate.Subscriber(stack.settings.bootstrap_servers, topic_prefix=stack.settings.topic_prefix, **options)


def test_java_from_the_released_schemas_reads_a_whole_evening_and_java_from_v2_reads_both_versions(broker, tmp_path):
    released = []
    for line in map(json.loads, (ROOT / "tests/released/schemas-1.jsonl").open()):
        released.append(tmp_path / f"{line['topic']}.avsc")
        released[-1].write_text(json.dumps(line["schema"]))
    newest = {path.name: path for path in (*released, *ROOT.glob("schemas/v2/*.avsc"))}.values()
    old = java_program(JAVA / "Subscriber.java", tmp_path / "old", released, also=[JAVA / "Contract.java"])
    new = java_program(JAVA / "Subscriber.java", tmp_path / "new", newest)

    def assert_reads(*command):
        stack.drain()
        counts, *lines = call(*command[0], broker.address, stack.settings.topic_prefix, *command[1:]).splitlines()
        published = sorted(Counter(topic for topic, _ in stack.records(EVENTS)).items())
        assert counts == "{" + ", ".join(f"{topic}={count}" for topic, count in published) + "}" and len(published) == 5
        expected = {(*key, plain(x) if x else "-", plain(size)) for key, (x, size) in final_terms(*inputs)[0].items()}
        assert {tuple(line.split()) for line in lines if "BSN" not in line} == expected

    with Stack(broker, tmp_path, partitions=6) as stack:
        stack.start()
        printed = call(*old[:-1], "Contract", broker.address, stack.settings.topic_prefix)
        assert printed.split() == ["0.9435345100", "33.9700000000", "105.9845000000", "2009-06-01", "CALL"]
        inputs = [*load(TWO_ACTIONS), *two_at_idem(isin(1)), *two_at_idem(isin(2)), close(51)]
        inputs += [
            action(isin=isin(3), products=[{"code": "OPT", "standard_size": 100}]),
            close(isin=isin(3)),
            listing(isin=isin(3)),
        ]
        stack.send(*inputs)
        assert_reads(old)
        inputs += (at_occ := [action(SPLIT, isin=OTHER_ISIN, venue="OCC"), listing(isin=OTHER_ISIN, venue="OCC")])
        stack.send(*at_occ)
        assert_reads(new, *released)


def test_the_last_word_on_a_series_is_the_second_actions_though_the_first_is_corrected_last(stack):
    stack.start()
    stack.send(*load(TWO_ACTIONS[:-1]))
    stack.drain()
    *_, last = items = list(subscriber(stack, follow=False))
    assert [type(item).__name__ for item in items] == ["Cancellation"] * 4 + ["Update"] * 2
    assert list(subscriber(stack, position=last.position, follow=False)) == []
    assert list(subscriber(stack, position=items[-2].position, follow=False)) == [last]

    stack.send(*load(TWO_ACTIONS[-1:]))
    update = next(iter(subscriber(stack, position=last.position)))
    call_48 = next(one for one in update.series if one.listed.series_id == "SAM-C-48")
    assert (call_48.listed.strike, call_48.terms.strike) == (48, Decimal("14.4"))


def test_a_cancellation_does_not_wait_for_its_action_and_deleted_events_are_not_skipped(stack):
    stack.start()
    stack.send(action(), close())
    (item,) = islice(subscriber(stack), 1)
    assert item.event.product == "OPT"
    stack.send(listing())
    stack.drain()
    for partition in range(3):
        stack.delete_records("adjustments", partition, -1)
    with pytest.raises(exdate.SubscriberError, match="deleted before they were read"):
        list(subscriber(stack, position=item.position, follow=False))


def test_the_example_is_killed_at_random_and_its_book_ends_as_adjust_has_it(stack, tmp_path):
    chance, path, process = random.Random(4), tmp_path / "book.db", None
    batches = evenings(chance, shares=120, series=20, rounds=8)
    for number in range(200, 216):
        for at, message in enumerate(two_at_idem(isin(number))):
            batches[number % 4 + at].append(message)
    expected, result = final_terms(*(message for batch in batches for message in batch))

    def query(text):
        with closing(sqlite3.connect(path, timeout=30)) as book:
            return (
                book.execute(text).fetchall()
                if book.execute("SELECT 1 FROM sqlite_master WHERE name = 'position'").fetchall()
                else []
            )

    def is_done():
        rows = query("SELECT isin, product, series_id, strike, contract_size FROM series")
        book = {row[:3]: (row[3] and Decimal(row[3]), Decimal(row[4])) for row in rows}
        adjusted = {key: terms for key, terms in book.items() if key in expected or terms[1] != 100}
        return adjusted == expected and len(query("SELECT * FROM cancellations")) >= len(result.cancellations)

    stack.start()
    try:
        for batch in batches:
            position = query("SELECT value FROM position")
            process = subprocess.Popen([sys.executable, EXAMPLES / "subscriber.py", path], env=stack.environment)
            stack.send(*batch)
            until(lambda position=position: query("SELECT value FROM position") != position, "progress", pause=0.005)
            time.sleep(chance.random() * 0.2)
            process.kill()
            assert process.wait() < 0
        stack.drain()
        process = subprocess.Popen([sys.executable, EXAMPLES / "subscriber.py", path], env=stack.environment)
        until(is_done, "the book to be complete")
    finally:
        process.kill()
    assert len(expected) > 1000
    assert sorted(query("SELECT isin, product FROM cancellations")) == sorted(
        (e.isin, e.product) for e in result.cancellations
    )
