"""Events lack a notice's terms and its market, so the board takes them from the service's state."""

from consumer.desk.live_state import LiveState
from consumer.join.keys import ActionKey
from consumer.kafka.cluster import Cluster, Denied
from consumer.messages.inputs import Action
from consumer.messages.needs import MissingClose
from consumer.messages.wording import notice_in_words
from consumer.view.history import ActionHistory, Subject
from consumer.view.needs import needs_of


def _notice_of(history: ActionHistory, state: LiveState) -> Action | None:
    record = state.of(history.latest.isin).get(ActionKey(history.latest.action_id))
    return record.action if record and not record.review.has_no_notice else None


def terms_of(history: ActionHistory, state: LiveState) -> str:
    """In words, or why they cannot be given."""
    if history.unannounced_on:
        return "No notice has come."
    try:
        notice = _notice_of(history, state)
    except Denied as denied:
        return f"The notice cannot be read: {denied}."
    if notice is None:
        return "The notice cannot be read: the service's state no longer holds it, and events lack its terms."
    said, shown = notice_in_words(notice), history.latest.action_revision
    caveat = f" That is revision {notice.revision}, and the rest is of revision {shown}." * (notice.revision != shown)
    return f"{said[0].upper()}{said[1:]}.{caveat}"


class NoticesAwaitingCloses:
    """Each revision is looked up once, as that reads a whole partition of the state."""

    def __init__(self) -> None:
        self._found: dict[tuple[Subject, int], Action | None] = {}

    @property
    def by_subject(self) -> dict[Subject, Action]:
        return {subject: notice for (subject, _), notice in self._found.items() if notice}

    def refresh(self, histories: dict[Subject, ActionHistory], cluster: Cluster) -> None:
        state, found = LiveState(cluster, with_series=False), {}
        for subject, history in histories.items():
            if history.revisions and any(isinstance(need, MissingClose) for need in needs_of(history)):
                key = subject, history.latest.action_revision
                found[key] = self._found[key] if key in self._found else _notice_of(history, state)
        self._found = found
