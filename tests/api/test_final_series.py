from collections import defaultdict

from hypothesis import given
from hypothesis import strategies as st

from consumer.messages.events import AdjustedSeries
from consumer.view.lines import lines_of
from tests.support import strategies
from tests.support.build import Run


@given(strategies.evenings().flatmap(st.permutations))
def test_each_listed_series_ends_where_the_standing_events_lead_or_as_it_was(messages):
    by_action = defaultdict(list)
    for event in Run(*messages).of(AdjustedSeries):
        by_action[event.sequence].append(event)
    day = [by_action[sequence] for sequence in sorted(by_action)]
    standing = [
        e for events in day for e in {(e.product, e.before.series_id): e for e in events}.values() if not e.reversed
    ]
    listed = {(m.product, s.series_id, s.strike, s.version) for m in messages for s in getattr(m, "series", ())}

    found = [line.between() for line in lines_of(event for events in day for event in events)]
    assert len({(one.product, one.listed.series_id) for one in found}) == len(found)
    assert sorted(event.event_id for one in found for event in one.events) == sorted(
        event.event_id for event in standing
    )
    for one in found:
        assert (one.product, one.listed.series_id, one.listed.strike, one.listed.version) in listed
        assert one.terms == (one.events[-1].after if one.events else one.listed)
    ever = {(event.product, event.before.series_id[0]) for events in day for event in events}
    assert {(one.product, one.listed.series_id) for one in found} == ever
