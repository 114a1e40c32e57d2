"""`exdate accept`."""

import click
from pydantic import ValidationError

from consumer.checks.table import CHECKS, TOO_LATE
from consumer.cli.options import READING, isin_option, settings_options, signature_options, wait_option
from consumer.cli.output import print_facts, say
from consumer.cli.sending import send
from consumer.cli.views import headline
from consumer.desk.archive import Archive
from consumer.kafka import topics
from consumer.messages.errors import a_few, faults_of, quoted
from consumer.messages.events import Finding
from consumer.messages.inputs import Decision
from consumer.messages.needs import BARE_WARNINGS
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.history import ActionHistory

_NAMES = [*(name for name, check in CHECKS.items() if not check.informs), TOO_LATE]


@click.command()
@click.argument("action")
@click.argument("check", type=click.Choice(_NAMES, case_sensitive=False), metavar="CHECK")
@signature_options("Why the input is right as it is.")
@click.option("--product", help="The product, if the check has found something in several.")
@click.option(
    "--all", "every", is_flag=True, help="Every open finding of CHECK under this id, in all shares and products."
)
@isin_option
@wait_option
@settings_options(*READING)
def accept(
    action: str,
    check: str,
    by: str,
    reason: str,
    product: str | None,
    isin: str | None,
    wait: float,
    settings: Settings,
    every: bool = False,
) -> None:
    """Accept ACTION's open finding as it stands: lift a hold, or acknowledge a warning.

    With TOO_LATE as CHECK, the action's next change is applied although its contracts have traded.
    """
    archive = Archive(settings)
    if lacking := topics.why_no_extra_topics(archive.cluster, needs_rights=False):
        raise CannotContinue(f"nothing can be accepted, as {lacking}")
    said = {"action_id": action, "check": check, "by": by, "reason": reason}
    decisions = (
        _on_all(archive, said, isin, product) if every else [_on_one(archive.history(action, isin), said, product)]
    )
    if not all(receipt.is_well for receipt in send(archive, decisions, wait).receipts):
        raise SystemExit(1)


def _on_all(archive: Archive, said: dict[str, str], isin: str | None, product: str | None) -> list[Decision]:
    decisions = []
    for history in archive.histories(said["action_id"], isin):
        if found := [
            one for one in history.open_findings if one.check == said["check"] and product in (None, one.product)
        ]:
            decisions += [_decision(said, one.isin, one.product, one.revision) for one in found]
            _show(history, found)
    if not decisions:
        raise CannotContinue(f"{quoted(said['action_id'])} has no open finding {said['check']}; see `exdate status`")
    return decisions


def _on_one(history: ActionHistory, said: dict[str, str], product: str | None) -> Decision:
    check = said["check"]
    # Release 0.2.0 published some warnings with no finding, and only the service can tell which they are.
    is_bare = check in BARE_WARNINGS and history.latest.warnings
    unpublished = is_bare and not any(one.check == check and product in (None, one.product) for one in history.findings)
    finding = None if check == TOO_LATE or unpublished else _open_finding(history, check, product)
    about = (finding.product, finding.revision) if finding else (product if unpublished else None, None)
    decision = _decision(said, history.latest.isin, *about)
    _show(history, [finding] if finding else [])
    return decision


def _decision(said: dict[str, str], isin: str, product: str | None, revision: int | None) -> Decision:
    try:
        return Decision.model_validate({**said, "isin": isin, "product": product, "finding_revision": revision})
    except ValidationError as error:
        raise click.UsageError(f"--{next(faults_of(error))}") from None


def _show(history: ActionHistory, findings: list[Finding]) -> None:
    say(headline(history.latest), bold=True)
    print_facts((one.severity.lower(), f"{one.label}, revision {one.revision}: {one.message}") for one in findings)


def _open_finding(history: ActionHistory, check: str, product: str | None) -> Finding:
    found = [one for one in history.open_findings if one.check == check and product in (None, one.product)]
    if not found:
        others = a_few([one.label for one in history.open_findings], 10) or "none"
        raise CannotContinue(f"action {history.latest.action_id} has no such open finding (open: {others})")
    if len(found) > 1 and not any(one.product is None for one in found):
        raise click.UsageError(
            f"{a_few([one.label for one in found], 10)} are open; choose one with --product, or give --all"
        )
    return min(found, key=lambda one: one.product is not None)
