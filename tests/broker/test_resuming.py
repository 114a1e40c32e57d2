"""Where the Subscriber starts, and what it says of a share with several actions."""

import json
import subprocess
import sys
from datetime import timedelta

import exdate
from tests.support import ROOT
from tests.support.build import SPLIT, action, adjusted, close, day, isin, listing, option
from tests.support.processes import call

RELEASE = "a3b937d"
"""0.2.0"""
PRINT_ITEMS = """
import exdate, json, sys
for item in exdate.Subscriber(position=sys.argv[1] or None, follow=False):
    event = getattr(item, "event", None) or item.adjustment
    print(json.dumps({"event_id": event.event_id, "position": item.position}))
"""


def subscriber(stack, **options):
    where = stack.settings
    return exdate.Subscriber(where.bootstrap_servers, topic_prefix=where.topic_prefix, follow=False, **options)


def updates(items):
    return [item for item in items if isinstance(item, exdate.Update)]


def publish(stack, *inputs):
    stack.send(*inputs)
    stack.drain()


def split(share):
    return action(SPLIT, isin=share), close(isin=share), listing(isin=share)


def test_a_nightly_job_gets_each_nights_updates(stack):
    stack.start()
    position = None
    for share in map(isin, range(3)):
        publish(stack, *split(share))
        items = list(subscriber(stack, position=position))
        assert len(items) == 2 and [update.adjustment.isin for update in updates(items)] == [share]
        position = items[-1].position


def test_two_splits_a_year_apart_each_double_a_position_in_catch_up_too(stack):
    stack.start()
    first = listing(option(), venue="OCC"), close(), action(SPLIT, venue="OCC")
    publish(stack, *first)
    cum = {"date": day(364)}
    later = {"action_id": "b", "venue": "OCC", "last_cum_date": day(364), "ex_date": day(365)}
    publish(stack, listing(option(strike=20), venue="OCC", **cum), close(25, **cum), action(SPLIT, **later))
    told = [(one.terms.strike, one.position_factor) for update in updates(subscriber(stack)) for one in update.series]
    assert told == [(20, 2), (10, 2)]


def test_a_late_revision_does_not_set_a_renamed_series_back(stack):
    stack.start()
    renaming = {"products": [{"code": "OPT", "new_code": "OPT1"}]}
    publish(stack, action(**renaming), close(), listing())
    publish(stack, close(40, date=day(4)), adjusted(date=day(4), product="OPT1"))
    publish(stack, action(SPLIT, action_id="b", products=[{"code": "OPT1"}], last_cum_date=day(4), ex_date=day(5)))
    position = list(subscriber(stack))[-1].position
    publish(stack, action(revision=2, reference="notice 2", **renaming))
    (update,) = subscriber(stack, position=position)
    (series,) = update.series
    assert (update.adjustment.action_id, series.product, series.listed.strike) == ("a", "OPT", 40)
    assert (series.code, series.terms.strike, series.terms.contract_size) == ("OPT1", 16, 250)


def test_since_leaves_out_what_was_published_before_and_caught_up_tells_the_end(stack):
    stack.start()
    publish(stack, *split(isin(1)))
    start = max(item.published_at for item in subscriber(stack)) + timedelta(milliseconds=1)
    publish(stack, *split(isin(2)))
    reader = subscriber(stack, since=start)
    items = iter(reader)
    cancellation = next(items)
    assert cancellation.event.isin == isin(2) and not reader.caught_up
    (update,) = items
    assert update.adjustment.isin == isin(2) and update.published_at >= start and reader.caught_up


def test_every_position_of_the_last_release_resumes_with_nothing_skipped(stack, tmp_path):
    archive = subprocess.run(
        ["git", "archive", RELEASE, "consumer", "exdate", "schemas"], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)

    def released(position=""):
        printed = call(sys.executable, "-c", PRINT_ITEMS, position, cwd=tmp_path, env=stack.environment)
        return list(map(json.loads, printed.splitlines()))

    def event_ids(position):
        items = subscriber(stack, position=position)
        return [(item.event if isinstance(item, exdate.Cancellation) else item.adjustment).event_id for item in items]

    stack.start()
    publish(stack, *(message for number in range(3) for message in split(isin(number))))
    given = released()
    publish(stack, *split(isin(3)))
    given += released(given[-1]["position"])  # as a nightly job, it gets the cancellation and no update
    everything = event_ids(None)
    assert len(given) == 7 and len(everything) == 8
    for count, item in enumerate(given, 1):
        seen = [one["event_id"] for one in given[:count]]
        assert sorted(seen + event_ids(item["position"])) == sorted(everything)
