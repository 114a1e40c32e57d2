"""An action's way from its notice to being reconciled."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from consumer.checks.evidence import ListingEvidence, NextDayEvidence
from consumer.checks.table import BY_EVIDENCE
from consumer.desk.words import text
from consumer.messages.needs import MissingClose, MissingListing, OpenHold, warning_of
from consumer.view.history import ActionHistory
from consumer.view.needs import needs_of

StageStatus = Literal["done", "missing", "doubted", "later", "not needed"]
_STEP_OF = {check.name: "listings" for check in BY_EVIDENCE[ListingEvidence]}
_STEP_OF |= {check.name: "reconciled" for check in BY_EVIDENCE[NextDayEvidence]}


class Stage(NamedTuple):
    name: str
    state: StageStatus
    says: str


def stages_of(history: ActionHistory) -> list[Stage]:
    """A step with an open finding is doubted, whatever else is true of it."""
    if history.unannounced_on:
        is_open = bool(history.open_findings)
        return [Stage("notice", "missing" if is_open else "not needed", "none came" if is_open else "settled")]
    doubts = {
        _STEP_OF.get(f.check, "close" if f.check.startswith("CLOSE_") else "notice") for f in history.open_findings
    }
    return [step._replace(state="doubted") if step.name in doubts else step for step in _stages(history)]


def remarks_on(history: ActionHistory) -> list[tuple[str, str]]:
    """The adjustment's sentences, but for those of its open findings, which are shown with their commands."""
    shown = {line for finding in history.open_findings for line in (str(OpenHold(finding)), warning_of(finding))}
    labelled = (("Waits for", history.latest.waiting_for), ("Warning:", history.latest.warnings))
    return [(label, line) for label, lines in labelled for line in lines if line not in shown]


def _stages(history: ActionHistory) -> Iterator[Stage]:
    action, needs = history.latest, Counter(map(type, needs_of(history)))
    if action.status in ("ANNOUNCED", "WITHDRAWN"):
        is_coming = action.status == "ANNOUNCED"
        yield Stage("notice", "missing" if is_coming else "done", action.status.lower())
        yield from (
            Stage(name, "later" if is_coming else "not needed", "")
            for name in ("close", "listings", "published", "reconciled")
        )
        return
    yield Stage("notice", "done", f"revision {action.action_revision}")

    if needs[MissingClose]:
        yield Stage("close", "missing", "missing")
    elif close := action.workings.close:
        yield Stage("close", "done", f"{text(close.price)} {close.currency}")
    else:  # a listing that has LEPOs can make a close necessary
        yield Stage("close", "later", "if needed") if action.unfinished else Stage("close", "not needed", "not needed")

    listed = sum(source.input.startswith("listing ") for source in action.sources)
    lacking = needs[MissingListing]
    yield Stage("listings", "missing" if lacking else "done", f"{listed} of {listed + lacking}")

    series = sum(product.series for product in action.products)
    state: StageStatus = "doubted" if action.status == "HELD" else "later" if action.unfinished else "done"
    yield Stage(
        "published", state, f"{series:,} series" if series or state == "done" else "held" * (state == "doubted")
    )

    adjusted = sum(product.status == "ADJUSTED" and product.series > 0 for product in action.products)
    differs = any((finding.check, finding.status) == ("MISMATCH", "ACCEPTED") for finding in history.findings)
    if differs and not history.unreconciled:
        yield Stage("reconciled", "not needed", "differs; accepted")
    elif adjusted:
        done = adjusted - len(history.unreconciled)
        yield Stage(
            "reconciled", "done" if done == adjusted and not action.unfinished else "later", f"{done} of {adjusted}"
        )
    else:
        yield Stage(
            "reconciled", "later" if action.unfinished else "not needed", "" if action.unfinished else "not needed"
        )
