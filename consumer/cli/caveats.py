"""What `report`, `explain` and `exercise` must say beside an action: that input for its share has not got through."""

from collections.abc import Iterator
from datetime import tzinfo

from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.overview import clock_of
from consumer.desk.refused_inputs import read_letters, settle
from consumer.desk.vitals import vitals_of
from consumer.desk.words import describe, when
from consumer.files.rulebooks import load_rulebooks
from consumer.kafka.cluster import Denied
from consumer.view.history import ActionHistory


def caveats(archive: Archive, history: ActionHistory) -> tuple[list[str], tzinfo]:
    """Also gives the venue's time zone."""
    vitals, settings = vitals_of(archive.cluster), archive.cluster.settings
    zone = clock_of(settings, load_rulebooks(settings.rulebooks), vitals).zone(history)
    return [*[f"{vitals} This may be out of date."] * (not vitals.is_well), *_turned_away(archive, history, zone)], zone


def _turned_away(archive: Archive, history: ActionHistory, zone: tzinfo) -> Iterator[str]:
    try:
        letters = [letter for letter in read_letters(archive) if letter.bears_on(history.latest)]
    except Denied as denied:
        yield f"Whether input was turned away is not known: {denied}."
        return
    settle(letters, LiveState(archive.cluster, with_series=False))
    for letter in (letter for letter in letters if not letter.settled):
        yield f"Turned away on {when(letter.at, zone)}, and not settled since: {describe(letter.event)}"
