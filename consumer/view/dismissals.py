"""A person's decision that a dead letter needs no remedy.

It is kept in `findings`, as an accepted finding that belongs to no action. Release 0.2.0 passes over such a finding,
whereas its replicas would turn a decision away, and its readers would list a record in `dead-letters` as a letter.
"""

from consumer.messages.events import DeadLetter, Finding, event_id
from consumer.view.commands import TO_SIGN, command

DEAD_LETTER = "DEAD_LETTER"


def dismissal_of(letter: DeadLetter, by: str, reason: str) -> Finding:
    """Its `action_id` is the letter's `event_id`, which a mirror keeps and a recreated input topic does not repeat."""
    return Finding(
        event_id=event_id(letter.isin or "", "finding", letter.event_id, DEAD_LETTER, "", 1),
        action_id=letter.event_id,
        isin=letter.isin or "",
        venue=letter.venue or "",
        check=DEAD_LETTER,
        revision=1,
        severity="INFO",
        status="ACCEPTED",
        message=f"{letter.source} was turned away as {letter.reason}",
        by=by,
        reason=reason,
    )


def is_dismissal(event: object) -> bool:
    return isinstance(event, Finding) and event.check == DEAD_LETTER


def dismiss_command(letter: DeadLetter) -> str:
    return command("dead-letters dismiss", [str(letter.source)], TO_SIGN)
