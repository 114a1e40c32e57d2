"""`exdate status`."""

from datetime import UTC, datetime

import click

from consumer.cli.options import CONNECTION, json_option, settings_options
from consumer.cli.output import print_json, print_table, say
from consumer.files.rulebooks import load_rulebooks
from consumer.kafka.history import History
from consumer.messages.events import Adjustment
from consumer.monitoring.agenda import deadline
from consumer.settings import Settings

_NEVER = datetime.max.replace(tzinfo=UTC)


@click.command()
@click.option("--all", "everything", is_flag=True, help="Also list the actions that are finished.")
@json_option
@settings_options(*CONNECTION, "rulebooks", "deadline_time")
def status(everything: bool, as_json: bool, settings: Settings) -> None:
    """List the open actions, most urgent first, and what each waits for."""
    rulebooks, now = load_rulebooks(settings.rulebooks), datetime.now(UTC)

    def due(action: Adjustment) -> datetime | None:
        return deadline(action, rulebooks, settings.deadline_time)

    actions = [action for action in History(settings).latest_adjustments() if everything or action.unfinished]
    actions.sort(key=lambda a: (not a.unfinished, due(a) or _NEVER, a.status != "HELD", a.isin, a.sequence))
    rows: list[dict[str, object]] = []
    for action in actions:
        when = due(action)
        overdue = action.unfinished and (when or _NEVER) < now
        if as_json:
            print_json(dict(action) | {"deadline": when and when.isoformat(), "overdue": overdue})
        head = {"action": action.action_id, "ISIN": action.isin, "venue": action.venue, "status": action.status}
        head["due"] = (f"{when:%Y-%m-%d %H:%M %Z}" if when else "undated") + (" OVERDUE" if overdue else "")
        for row, lack in enumerate([*action.waiting_for, *(f"(warning: {text})" for text in action.warnings)] or [""]):
            rows.append({**(dict.fromkeys(head) if row else head), "waits for": lack})
    if not as_json:
        print_table(rows) if rows else say("There are no actions." if everything else "No action is open.")
