"""Whether a change may still be made to contracts that have traded."""

from dataclasses import dataclass, field
from datetime import date

from consumer.checks.comparison import Expected, compare
from consumer.checks.table import TOO_LATE
from consumer.join.places import destination, listings_from, next_last_cum_date
from consumer.join.state import ActionRecord, ChainKey, Draft, ExpectedListing
from consumer.messages.restatement import Restatement


@dataclass
class Lateness:
    """The judge of one input's late changes."""

    draft: Draft
    permits_used: set[str] = field(default_factory=set)
    """The ids of the actions whose `TOO_LATE` decision has let a change through."""

    def allows(
        self,
        record: ActionRecord,
        code: str,
        old: Restatement | None,
        new: Restatement | None,
        to: ExpectedListing | None,
    ) -> bool:
        """`new` would stand in place of `old`, and be listed at `to`."""
        day = [record, *self.draft.same_day(record.action)]
        if (not (old and new) or old.after != new.after) and _is_carried_on(record, day, code):
            return True  # the listings show only the day's last result, and that is judged in its turn
        if code in record.review.placements and self._listings_agree(record, code, old, new, to):
            return True
        permits = {one.action.action_id for one in day if _has_permit(one)}
        self.permits_used |= permits
        return bool(permits)

    def _listings_agree(
        self,
        record: ActionRecord,
        code: str,
        old: Restatement | None,
        new: Restatement | None,
        to: ExpectedListing | None,
    ) -> bool:
        """The old terms before the ex date, which may have moved, and the new ones from then on."""
        draft, was = self.draft, record.review.placements[code]
        home, ex_date = (was.venue, code), to.ex_date if new and to else date.max
        expected_at = destination(draft, record, code, to).places if new and to else []
        unadjusted, adjusted = self._expectations(to or was, code, old, new)
        places = dict.fromkeys([home, *destination(draft, record, code).places, *expected_at])
        first = min(was.ex_date, ex_date)
        last = next_last_cum_date(draft, record.action, first, {product for _, product in places})
        agreeing = 0
        for key in listings_from(draft, places, first):
            place, is_ex = (key.venue, key.product), key.day >= ex_date
            listing = draft.get(ChainKey(*place, key.day))
            if listing is None or key.day > last or (is_ex and place == home and home not in expected_at):
                continue  # after a change of code, the old one lists new standard series
            if place not in (expected_at if is_ex else [home]):
                return False
            found = [compare(terms, listing.series, key.day) for terms in (adjusted if is_ex else unadjusted)]
            if not all(comparison.agrees for comparison in found):
                return False
            agreeing += sum(comparison.agreeing for comparison in found)
        return agreeing > 0

    def _expectations(
        self, source: ExpectedListing, code: str, old: Restatement | None, new: Restatement | None
    ) -> tuple[list[Expected], list[Expected]]:
        cum = self.draft.get(ChainKey(source.venue, code, source.last_cum_date))
        open_ids = set(cum.series.open_ids()) if cum else set()
        kept = set(new.before.series_id) if new else set()
        dropped = old.take([row for row, one in enumerate(old.before.series_id) if one not in kept]) if old else None
        reverted = [Expected(dropped.before, dropped.expiry, dropped.right, open_ids)] if dropped else []
        if not new:
            return reverted, []
        before = Expected(new.before, new.expiry, new.right, open_ids)
        return [before], [before.after(new), *reverted]


def _is_carried_on(record: ActionRecord, day: list[ActionRecord], code: str) -> bool:
    later = (one for one in day if one.action.sequence > record.action.sequence and code not in one.review.frozen)
    return any(code in one.review.placements for one in later)


def _has_permit(record: ActionRecord) -> bool:
    return any((finding.check, finding.status) == (TOO_LATE, "ACCEPTED") for finding in record.review.findings)
