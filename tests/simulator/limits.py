"""The outcomes that docs/guarantee.md names as limits. The simulator counts the runs that it excuses."""

from operator import attrgetter

from consumer.messages.events import AdjustedSeries, DeadLetter, Finding
from consumer.view.history import Dated, histories_of
from consumer.view.revisions import standing


def decided_before_it_heard(events):
    """A share may be ahead of another that it has yet to hear of: docs/guarantee.md, Order.

    The scenario's desk then accepts a finding that has not been raised, as no real desk would.
    """
    refused = {(e.isin, e.action_id) for e in events if isinstance(e, DeadLetter) and "finding DUPLICATE" in e.message}
    findings = [e for e in events if isinstance(e, Finding) and "moved the share here" in e.message]
    accepted = {(e.isin, e.action_id) for e in findings if e.status == "ACCEPTED"}
    return any((e.isin, e.action_id) in refused - accepted for e in findings)


def builds_on_what_was_never_published(expected, found):
    """A recovery publishes only what stands. No event then leads to a code or terms that were listed and revoked."""
    wanted, published = ([e for e in events if isinstance(e, AdjustedSeries)] for events in (expected, found))
    terms = attrgetter("underlying_isin", "strike", "contract_size")

    def given(events):
        return {one for event in events for one in (event.new_code, terms(event.after)) if not event.reversed}

    lost = given(wanted) - given(published)
    return any({event.product, terms(event.before)} & lost for event in standing(wanted))


def no_longer_due(events):
    """The cancellations of actions that were then withdrawn, or moved to another day."""
    for history in histories_of(map(Dated, events)).values():
        for event in history.cancellations:
            if history.latest.status == "WITHDRAWN" or event.after_close_of not in (None, history.latest.last_cum_date):
                yield event


def overtook_a_lost_listing(expected, since_recovery):
    """Only the lost listing showed that a correction was too late. When it comes again, MISMATCH says so."""

    def mismatched(events):
        return {e.isin for e in events if isinstance(e, Finding) and (e.check, e.status) == ("MISMATCH", "OPEN")}

    refused = {e.isin for e in expected if isinstance(e, DeadLetter) and e.reason == "TOO_LATE"}
    return bool(refused & mismatched(since_recovery) - mismatched(expected))
