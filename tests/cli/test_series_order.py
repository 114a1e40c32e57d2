from consumer.cli.preview import events_of
from consumer.cli.series import in_order
from consumer.join.policy import Policy
from consumer.messages.events import AdjustedSeries
from consumer.view.lines import lines_of
from tests.support.build import OTHER_ISIN, RULEBOOKS, SPLIT, action, close, day, listing


def test_a_series_that_was_closed_out_comes_before_the_one_listed_afresh_under_its_id():
    demerger = {"kind": "SHARE_DISTRIBUTION", "held": 10, "offered": 1, "other_isin": OTHER_ISIN}
    later = action(SPLIT, action_id="b", venue="NSE", last_cum_date=day(4), ex_date=day(5))
    messages = [action(demerger, venue="NSE"), close(), listing(venue="NSE"), later, listing(venue="NSE", date=day(4))]
    events = [one for one in events_of(messages, RULEBOOKS, Policy()) if isinstance(one, AdjustedSeries)]
    assert [line[0].first.action_id for line in in_order(lines_of(events), is_one_id=True)] == ["a", "b"]
