"""The findings that stand for an action: what the checks see now, and what people have decided."""

from collections.abc import Iterator

from consumer.checks.found import Found
from consumer.checks.table import CHECKS, TOO_LATE
from consumer.join.keys import ActionKey
from consumer.join.lifecycle import identity
from consumer.join.policy import FULL, Policy
from consumer.join.records import ActionRecord, reviewed, revised
from consumer.join.state import Draft
from consumer.messages.errors import Refusal, a_few
from consumer.messages.events import Finding, event_id, unreconciled
from consumer.messages.inputs import Decision

FindingKey = tuple[str, str | None]
"""A check and a product."""
Seen = dict[FindingKey, Found]
"""What each check finds."""

_PERMITTED = "the next change to contracts that have traded will be applied; send the refused input again"
_PERMIT_USED = "a change to contracts that had traded was applied"


def standing(record: ActionRecord) -> Seen:
    """What the checks saw when they last looked. Only the message is stored, so it is carried over whole."""
    findings = (one for one in record.review.findings if one.status != "CLEARED" and one.check in CHECKS)
    return {(one.check, one.product): Found("{}", one.message) for one in findings}


def awaits_listing(record: ActionRecord) -> bool:
    """Whether it is unreconciled, and the venue can still list the series that would reconcile it."""
    review = record.review
    codes = unreconciled(record.adjustment, review.findings) if record.adjustment and not review.retired else []
    return any(p.last_expiry and p.last_expiry >= p.ex_date for code, p in review.placements.items() if code in codes)


def open_holds(record: ActionRecord, seen: Seen, policy: Policy) -> Iterator[tuple[str, str | None]]:
    """What each hold that nobody has accepted holds, and its product."""
    for (name, product), found in seen.items():
        if (holds := CHECKS[name].holds) and policy.enforces(name) and not is_accepted(record, (name, product), found):
            yield holds, product


def acceptance(record: ActionRecord, subject: FindingKey) -> Finding | None:
    finding = _by_subject(record).get(subject)
    return finding if finding and finding.status == "ACCEPTED" else None


def is_accepted(record: ActionRecord, subject: FindingKey, found: Found) -> bool:
    return _accepts(acceptance(record, subject), found)


def record_findings(
    record: ActionRecord, seen: Seen, policy: Policy, permit_used: bool
) -> tuple[ActionRecord, list[Finding]]:
    """Open, revise and clear findings. Without their topic they stay at revision 0, which is unpublished."""
    latest, news = _by_subject(record), []
    for subject in dict.fromkeys([*latest, *seen]):
        old = latest.get(subject)
        if subject in seen:
            new = _opened(record, old, subject, seen[subject], policy)
        elif subject[0] == TOO_LATE:
            new = revised(latest[subject], status="CLEARED", message=_PERMIT_USED) if permit_used else latest[subject]
        else:
            new = revised(latest[subject], status="CLEARED")
        if not new.revision and new.status == "CLEARED":
            del latest[subject]
            continue
        if policy.extra_topics and (new != old or not new.revision):
            news.append(new := next_revision(new))
        latest[subject] = new
    return reviewed(record, findings=tuple(latest.values())), news


def admit_decision(draft: Draft, record: ActionRecord, decision: Decision, seen: Seen) -> Finding | None:
    """Accept the finding, and give its new revision. A repeat gives none. `seen` has warnings that may lack one."""
    stored, subject = _by_subject(record), (decision.check, None if decision.check == TOO_LATE else decision.product)
    latest = {one: _opened(record, None, one, found, FULL) for one, found in seen.items()} | stored
    old = latest.get(subject)
    if old and is_repeat(decision, old):
        return None
    if decision.check == TOO_LATE:
        old = revised(old or _blank(record, subject), severity="INFO", message=_PERMITTED)
    elif old is None or not old.needs_attention:
        others = a_few([one.label for one in latest.values() if one.needs_attention], 10) or "none"
        wanted = " of ".join(filter(None, subject))
        raise Refusal("INVALID", f"check: action {decision.action_id} has no open finding {wanted} (open: {others})")
    accepted = next_revision(revised(old, status="ACCEPTED", by=decision.by, reason=decision.reason))
    draft.put(ActionKey(decision.action_id), reviewed(record, findings=tuple((stored | {subject: accepted}).values())))
    return accepted


def is_repeat(decision: Decision, old: Finding) -> bool:
    """Whether it has had its effect. Any other decision on a revision that has been replaced is refused."""
    is_the_same = (old.by, old.reason) == (decision.by, decision.reason)
    if is_the_same and (old.status == "ACCEPTED" or decision.finding_revision != old.revision):
        return True
    if decision.finding_revision not in (None, old.revision):
        moved_on = f"{old.label} is now at revision {old.revision}, not {decision.finding_revision}"
        raise Refusal("INVALID", f"finding_revision: {moved_on}; look at it again")
    return False


def _accepts(finding: Finding | None, found: Found) -> bool:
    """An acceptance holds for a finding's figures, not for its wording."""
    return finding is not None and finding.status == "ACCEPTED" and found.is_shown_by(finding.message)


def _opened(record: ActionRecord, old: Finding | None, subject: FindingKey, found: Found, policy: Policy) -> Finding:
    if old and _accepts(old, found):
        return old
    severity = CHECKS[subject[0]].severity
    severity = "WARN" if severity == "HOLD" and not policy.enforces(subject[0]) else severity
    fields = {"venue": record.action.venue, "severity": severity, "message": str(found), "by": None, "reason": None}
    return revised(old or _blank(record, subject), status="OPEN", **fields)


def _blank(record: ActionRecord, subject: FindingKey) -> Finding:
    about = {"check": subject[0], "product": subject[1]} | identity(record.action)
    return Finding(event_id="", revision=0, severity="INFO", status="OPEN", message="", **about)


def next_revision(finding: Finding) -> Finding:
    revision = finding.revision + 1
    new_id = event_id(finding.isin, "finding", finding.action_id, finding.check, finding.product or "", revision)
    return revised(finding, revision=revision, event_id=new_id)


def _by_subject(record: ActionRecord) -> dict[FindingKey, Finding]:
    return {(finding.check, finding.product): finding for finding in record.review.findings}
