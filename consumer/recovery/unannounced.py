"""Makes a share's `UNANNOUNCED` findings agree with those that were published."""

from collections.abc import Iterator
from datetime import date, timedelta

from consumer.checks.unannounced import previous_date
from consumer.join.findings import next_revision
from consumer.join.keys import UNANNOUNCED_KEY
from consumer.join.records import Unannounced, UnannouncedChange, revised
from consumer.join.state import Draft
from consumer.join.unannounced import is_ruled_out
from consumer.messages.events import Finding
from consumer.view.history import ActionHistory


def agree(isin: str, replayed: Draft, published: list[ActionHistory], today: date) -> tuple[Unannounced, list[Finding]]:
    """The record to store, and the revisions to publish. A finding whose listings are gone stands as it is."""
    record, news = replayed.get(UNANNOUNCED_KEY) or Unannounced(isin=isin), []
    standing = {change.key: change for history in published for change in _changes(history, today)}
    wanted = {change.key: change for change in record.changes}
    for key, old in standing.items():
        if key not in wanted and is_ruled_out(replayed, old):
            wanted[key] = revised(old, finding=revised(old.finding, status="CLEARED"))
    for key, change in wanted.items():
        last, finding = standing[key].finding if key in standing else None, change.finding
        if last and _says_the_same(last, finding):
            standing[key] = revised(change, finding=last, entered=standing[key].entered)
        elif last or finding.status != "CLEARED":
            news.append(next_revision(revised(finding, revision=last.revision if last else 0)))
            standing[key] = revised(change, finding=news[-1])
    return revised(record, changes=tuple(standing[key] for key in sorted(standing))), news


def _says_the_same(last: Finding, replayed: Finding) -> bool:
    """An acceptance holds though the replay took its decision before the listing that it is about."""
    if last.status == replayed.status == "CLEARED":
        return True
    is_kept = last.status == replayed.status or (last.status, replayed.status) == ("ACCEPTED", "OPEN")
    return is_kept and last.message == replayed.message


def _changes(history: ActionHistory, today: date) -> Iterator[UnannouncedChange]:
    day = history.unannounced_on
    assert day
    entered = min((at.date() for _, at in history.events if at), default=today)
    for finding in history.findings:
        since = previous_date(finding.message) or day - timedelta(1)
        yield UnannouncedChange(finding=finding, since=since, day=day, entered=entered)
