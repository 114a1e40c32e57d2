"""The contract, as other people's programs meet it."""

import json
import os
import random
import signal
import subprocess
import sys
import time
import warnings
from collections import Counter
from contextlib import ExitStack
from decimal import Decimal
from itertools import islice

import pytest

import exdate
from consumer.files.load import load
from consumer.messages.events import EVENTS
from consumer.messages.values import plain
from tests.support import CLOSES, EXAMPLES, MISTAKES, ROOT, SERIES, market
from tests.support.book import LONG_AGO, Book, example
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


@pytest.fixture(scope="module")
def version_1(tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("schemas"), []
    for line in map(json.loads, (ROOT / "tests/released/schemas-1.jsonl").read_text().splitlines()):
        paths.append(folder / f"{line['topic']}.avsc")
        paths[-1].write_text(json.dumps(line["schema"]))
    return paths


@pytest.fixture(scope="module")
def java_of_v2(tmp_path_factory, version_1):
    newest = {path.name: path for path in (*version_1, *ROOT.glob("schemas/v2/*.avsc"))}.values()
    return java_program(JAVA / "Subscriber.java", tmp_path_factory.mktemp("java"), newest)


def test_java_follows_a_series_through_later_actions_whatever_is_revised_last(stack, java_of_v2, version_1):
    weeks = [market.history(random.Random(seed), isin(2 * seed), isin(2 * seed + 1)) for seed in range(40)]
    stack.send(*(event for week in weeks for events in week.transactions for event in events))
    where = stack.settings.bootstrap_servers, stack.settings.topic_prefix
    _, *lines = call(*java_of_v2, *where, *version_1).splitlines()
    expected = [
        f"{share} {product} {series_id} {plain(strike) if strike else '-'} {plain(size)}"
        for week in weeks
        for _, share, product, series_id, strike, size, *_ in week.book.series
    ]
    assert Counter(lines) == Counter(expected)


def test_java_from_the_released_schemas_reads_a_whole_evening_and_java_from_v2_reads_both_versions(
    broker, tmp_path, java_of_v2, version_1
):
    old = java_program(JAVA / "Subscriber.java", tmp_path / "old", version_1, also=[JAVA / "Contract.java"])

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
        assert_reads(java_of_v2, *version_1)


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

    database = example.open_book(path, LONG_AGO)

    def query(text):
        return database.execute(text).fetchall()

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


def test_two_copies_of_the_example_share_a_book_and_apply_each_cancellation_once(stack, tmp_path):
    path, shares = tmp_path / "book.db", map(isin, range(60))
    database, sent = example.open_book(path, LONG_AGO), []

    def splits_are_applied(count):
        for share in islice(shares, count):
            stack.send(action(SPLIT, isin=share), close(isin=share), listing(isin=share))
            sent.append(share)
        until(lambda: len(Book.of(database).series) >= len(sent), "the series")
        until(lambda: len(cancelled()) >= len(sent), "the cancellations")

    def cancelled():
        return [share for (share,) in database.execute("SELECT isin FROM cancellations")]

    stack.start()
    with ExitStack() as cleanup:
        command = [sys.executable, EXAMPLES / "subscriber.py", path]
        first, second = (cleanup.enter_context(subprocess.Popen(command, env=stack.environment)) for _ in range(2))
        for copy in (first, second):
            cleanup.callback(copy.kill)
        splits_are_applied(6)
        for running, stopped in ((first, second), (second, first)):  # each wakes to items that the other has applied
            stop_between_transactions(stopped, database)
            running.send_signal(signal.SIGCONT)
            splits_are_applied(3)
        first.send_signal(signal.SIGCONT)
        second.kill()
        splits_are_applied(3)
    assert sorted(cancelled()) == sorted(sent)
    assert sorted((row.isin, row.strike) for row in Book.of(database).series) == [(one, 20) for one in sorted(sent)]


def stop_between_transactions(process, database):
    with database:
        database.execute("BEGIN EXCLUSIVE")
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
