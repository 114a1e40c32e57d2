"""The runbook's "Lost input" and "Lost state", with the commands that it gives."""

import re
import shlex
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from consumer.kafka import topics
from consumer.messages.inputs import INPUTS
from consumer.service.records import partition_of
from consumer.service.topics import STATE
from tests.broker.test_resuming import publish
from tests.support import ROOT
from tests.support.build import ISIN, OTHER_ISIN, action, close, day, listing


def follow_the_runbook(stack, heading):
    """Gives what the last command printed."""
    block = re.search(rf"## {heading}\n.*?```sh\n(.*?)```", (ROOT / "docs/runbook.md").read_text(), re.DOTALL)[1]
    return [stack.ask(*shlex.split(line, comments=True)[1:]) for line in block.splitlines()][-1]


def run_on(stack, *inputs):
    replica = stack.start().ready()
    publish(stack, *inputs)
    replica.stop()


def let_expire(stack, *names):
    for name, number in stack.places(names):
        stack.delete_records(name, number, -1)


def test_lost_state_is_rebuilt_and_only_what_was_due_is_published(stack):
    replica = stack.start().ready()
    publish(stack, action(), listing(), close(), action(isin=OTHER_ISIN), listing(isin=OTHER_ISIN))
    assert "stop every replica first" in stack.ask("recover", "--yes", expect=1)
    replica.stop()
    stack.recreate(STATE)
    stack.send(close(isin=OTHER_ISIN))
    assert re.search("its state is gone: .*state is empty.*exdate recover", stack.start().failure())

    places = stack.places(topics.EVERY)
    before = stack.cluster.true_ends(places), stack.committed()
    assert f"1 to {stack.topic('adjusted-series')}" in stack.ask("recover", "--dry-run")
    stack.ask("recover", input="n\n", expect=1)
    assert (stack.cluster.true_ends(places), stack.committed()) == before

    assert "Recovered" in follow_the_runbook(stack, "Lost state")
    assert re.search(r"publish +nothing", stack.ask("recover", "--yes"))
    run_on(stack, close("51.2", revision=2))
    stack.assert_exactly_once()


def test_after_lost_input_the_service_goes_on_with_what_is_left(stack):
    run_on(stack, action(), listing())
    stack.send(close(), close(date=day(-1)))
    stack.delete_records("closing-prices", partition_of(ISIN, 3), 1)
    assert "'Lost input'" in stack.start().failure()
    follow_the_runbook(stack, "Lost input")
    run_on(stack, close())
    assert [event["after"]["strike"] for event in stack.events("adjusted-series")] == [32]
    assert len(stack.events("order-cancellations")) == 1


def test_an_action_older_than_the_retention_is_known_as_finished_and_not_applied_again(stack):
    evening = action(), listing(), close()
    run_on(stack, *evening)
    published = sorted(event["event_id"] for _, event in stack.received())
    let_expire(stack, *INPUTS)
    stack.recreate(STATE)
    assert "1 are known as finished" in follow_the_runbook(stack, "Lost state")
    assert "do not hold its notice" in stack.ask("show", "a", expect=1)
    assert "do not hold its notice" in stack.ask("withdraw", "a", "--yes", expect=1)
    run_on(stack, *evening)
    assert sorted(event["event_id"] for _, event in stack.received()) == published
    assert "SPECIAL_DIVIDEND" in stack.ask("show", "a")


def test_an_action_that_lacks_its_listing_stands_until_that_is_sent_again(stack):
    cum = datetime.now(UTC).date()
    series = listing(date=cum)
    run_on(stack, action(last_cum_date=cum, ex_date=cum + timedelta(1)), series, close(date=cum))
    let_expire(stack, "listed-series")
    stack.recreate(STATE)
    assert re.search(f"send again +listing OPT for {cum}", follow_the_runbook(stack, "Lost state"))

    def strikes():
        return [(event["revision"], event["after"]["strike"]) for event in stack.events("adjusted-series")]

    stack.start()
    publish(stack, close("51.2", date=cum, revision=2))
    assert strikes() == [(1, 32)]
    publish(stack, series)
    assert strikes() == [(1, 32), (2, Decimal("32.19"))]  # 40 × (51.2 - 10) / 51.2
    assert len(stack.events("order-cancellations")) == 1
