"""Events as people read them in a terminal."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo

from consumer.cli.output import print_command, print_facts, print_table, say
from consumer.desk import words
from consumer.desk.dossier import Dated, Dossier, accept_command, dossiers_of
from consumer.kafka.history import standing
from consumer.messages.events import AdjustedSeries, Adjustment, AnyEvent


def describe(event: AnyEvent) -> str:
    return words.describe(event)


def in_exchange_order(series: Iterable[AdjustedSeries]) -> list[AdjustedSeries]:
    return words.in_exchange_order(series)


def headline(action: Adjustment) -> str:
    return f"{action.action_id}: {action.kind} of {action.isin} on {action.venue} is {action.status}"


def print_adjustment(adjustment: Adjustment) -> None:
    say(headline(adjustment), bold=True)
    print_facts(words.workings(adjustment))
    print_lacks(adjustment)


def print_lacks(adjustment: Adjustment) -> None:
    print_facts(("waits for", lack) for lack in adjustment.waiting_for)
    print_facts(("warning", warning) for warning in adjustment.warnings)


def print_findings(dossier: Dossier, commands: bool = True) -> None:
    """The open ones are among the adjustment's lacks and warnings already."""
    for finding in dossier.findings:
        if finding.status == "ACCEPTED":
            print_facts([("decision", words.decided(finding)), ("", f"({finding.message})")])
        elif finding.status == "OPEN" and finding.severity == "INFO":
            print_facts([("reconciled", f"{finding.product}: {finding.message}")])
        elif finding.needs_attention and commands:
            print_command("to accept", accept_command(finding))


def print_dossier(dossier: Dossier, commands: bool = True) -> None:
    print_adjustment(dossier.latest)
    print_findings(dossier, commands)
    print_facts(("orders", describe(event)) for event in dossier.cancellations)
    print_facts(("product", describe(event)) for event in dossier.product_events)


def print_history(dossier: Dossier, zone: tzinfo) -> None:
    print_table([{"time": words.when(at, zone), "event": line} for (_, at), line in words.history(dossier)])


def print_series(series: Iterable[AdjustedSeries]) -> None:
    print_table([words.series_row(event) for event in in_exchange_order(series)], keys=2)


def print_outcome(events: Sequence[AnyEvent]) -> None:
    """Where one action's events leave it."""
    (dossier,) = dossiers_of(map(Dated, events)).values()
    print_dossier(dossier, commands=False)
    if series := standing([event for event in events if isinstance(event, AdjustedSeries)]):
        say()
        print_series(series)
    say()
