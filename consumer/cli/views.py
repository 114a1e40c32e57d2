"""Events as people read them in a terminal."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo

from consumer.cli.output import print_command, print_facts, print_table, say
from consumer.desk import words
from consumer.messages.events import AdjustedSeries, Adjustment, AnyEvent
from consumer.messages.unannounced import UNANNOUNCED
from consumer.view.commands import command
from consumer.view.history import ActionHistory, Dated, accept_command, histories_of
from consumer.view.revisions import standing


def describe(event: AnyEvent) -> str:
    return words.describe(event)


def in_exchange_order(series: Iterable[AdjustedSeries]) -> list[AdjustedSeries]:
    return words.in_exchange_order(series)


def headline(action: Adjustment) -> str:
    if action.kind == UNANNOUNCED:
        state = "changed with no notice" if action.warnings else "have no unexplained change"
        return f"{action.action_id}: the contracts on {action.isin} at {action.venue} {state}"
    return f"{action.action_id}: {action.kind} of {action.isin} on {action.venue} is {action.status}"


def print_adjustment(adjustment: Adjustment) -> None:
    say(headline(adjustment), bold=True)
    print_facts(words.workings(adjustment))
    print_lacks(adjustment)


def print_lacks(adjustment: Adjustment) -> None:
    print_facts(("waits for", lack) for lack in adjustment.waiting_for)
    print_facts(("warning", warning) for warning in adjustment.warnings)


def print_findings(history: ActionHistory, commands: bool = True) -> None:
    """The open ones are among the adjustment's lacks and warnings already."""
    if commands and history.open_findings:
        for label, correction in corrections(history):
            print_command(label, correction)
    for finding in history.findings:
        if finding.status == "ACCEPTED":
            print_facts([("decision", words.decided(finding)), ("", f"({finding.message})")])
        elif finding.status == "OPEN" and finding.severity == "INFO":
            print_facts([("reconciled", f"{finding.product}: {finding.message}")])
        elif finding.needs_attention and commands:
            print_command("to accept", accept_command(finding))


def corrections(history: ActionHistory) -> list[tuple[str, str]]:
    """They are offered before `accept`, since a finding more often means a wrong input than a false alarm."""
    action, publish = history.latest, "exdate publish --correct FILE"
    if history.unannounced_on:
        return [("to correct", publish)]
    show = command("show", [action.action_id], ["--isin", action.isin])
    return [("the notice", show), ("to correct", publish)]


def print_action(history: ActionHistory, commands: bool = True) -> None:
    print_adjustment(history.latest)
    print_findings(history, commands)
    print_facts(("orders", describe(event)) for event in history.cancellations)
    print_facts(("product", describe(event)) for event in history.product_events)


def print_history(history: ActionHistory, zone: tzinfo) -> None:
    print_table([{"time": words.when(at, zone), "event": line} for (_, at), line in words.timeline(history)])


def print_series(series: Iterable[AdjustedSeries]) -> None:
    print_table([words.series_row(event) for event in in_exchange_order(series)], keys=2)


def print_outcome(events: Sequence[AnyEvent]) -> None:
    """Where one action's events leave it."""
    (history,) = histories_of(map(Dated, events)).values()
    print_action(history, commands=False)
    if series := standing(event for event in events if isinstance(event, AdjustedSeries)):
        say()
        print_series(series)
    say()
