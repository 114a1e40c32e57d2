"""The commands that the board offers. Each names the board's own cluster, so it works when it is pasted.

A word in capitals is the reader's to fill in, and the command refuses it as it stands.
"""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from consumer.checks.evidence import ListingEvidence
from consumer.checks.table import BY_EVIDENCE, TOO_LATE
from consumer.desk.refused_inputs import Letter
from consumer.messages.events import Adjustment, Finding
from consumer.messages.inputs import Action
from consumer.messages.needs import MissingClose, MissingListing
from consumer.settings import Settings
from consumer.view.history import ActionHistory, Subject, accept_command
from consumer.view.needs import needs_of

_TO_CORRECT = dict.fromkeys([*(check.name for check in BY_EVIDENCE[ListingEvidence]), "NO_PAYMENT"], "listing") | {
    "CLOSE_JUMP": "close",
    "CLOSE_RESTATED": "close",
    **dict.fromkeys(["DUPLICATE", "BELOW_THRESHOLD"], "withdrawal"),
    "LATE_NOTICE": "nothing",
    "BASKET_MEMBER": "CONTRACT_CHANGE",
    "NO_EARLIER_ACTION": "earlier action",
    "UNANNOUNCED": "notice, or a corrected listing,",
    **dict.fromkeys(["MISMATCH", "OPEN_MISMATCH", "IMPOSSIBLE"], "corrected notice, close or listing"),
}
"""For any other check, it is the action's own notice."""


class Remedy(NamedTuple):
    label: str
    command: str


@dataclass(frozen=True)
class Remedies:
    settings: Settings
    notices: Mapping[Subject, Action] = field(default_factory=dict)
    """Events do not name the market of a close that has not come."""

    def for_finding(self, finding: Finding, action: Adjustment) -> Iterator[Remedy]:
        """The correction comes first, as accepting a wrong input publishes wrong terms."""
        match _TO_CORRECT.get(finding.check, "notice"):
            case "close" if close := action.workings.close:
                yield Remedy("Correct the close", self._close(close.isin, close.market, close.date, close.currency))
            case "notice":
                yield from self._edit(action)
            case "withdrawal":
                yield Remedy("Withdraw this one", self._about(action, "withdraw"))
            case "close" | "listing" as name:
                yield Remedy(f"Send the corrected {name} in FILE", self._publish("--correct", "FILE"))
            case name if name != "nothing":
                yield Remedy(f"Send the {name} in FILE", self._publish("--correct", "FILE"))
        label = {"APPROVAL": "Or approve it", "LATE_NOTICE": "Accept it"}.get(finding.check, "Or accept it as it is")
        yield Remedy(label, self._here(*shlex.split(accept_command(finding))[1:]))

    def for_missing(self, history: ActionHistory) -> Iterator[Remedy]:
        action, needs = history.latest, needs_of(history)
        for need in (need for need in needs if isinstance(need, MissingClose)):
            notice = self.notices.get(history.subject)
            currency = notice.currency if notice and not notice.fx_rate else "CURRENCY"
            yield Remedy(
                "Send the close", self._close(need.isin, notice.market if notice else "MARKET", need.day, currency)
            )
        if any(isinstance(need, MissingListing) for need in needs):
            yield Remedy("Send the listings in FILE", self._publish("FILE"))
        if action.status == "WAITING" and not needs:  # a figure of the notice, or another close
            yield Remedy("Send what is missing in FILE", self._publish("FILE"))
        if action.status == "ANNOUNCED" or (action.status == "WAITING" and not needs):
            yield from self._edit(action)

    def for_letter(self, letter: Letter) -> Iterator[Remedy]:
        event, source = letter.event, str(letter.event.source)
        if is_late := event.reason == TOO_LATE and letter.isin and letter.action_id:
            flags = ["--isin", str(letter.isin), "--by", "NAME", "--reason", "TEXT"]
            yield Remedy(
                "If the venue made this change", self._here("accept", *_named(flags, str(letter.action_id), TOO_LATE))
            )
        if is_late or event.reason == "MISPLACED":
            yield Remedy(
                "Send it again", self._here("dead-letters", "redrive", *_named([], source), with_rulebooks=True)
            )
        else:
            yield Remedy("Send the corrected input in FILE", self._publish("--correct", "FILE"))
        yield Remedy("Or dismiss it", self._here(*shlex.split(letter.command)[1:], with_group=False))

    def all_letters(self) -> Remedy:
        return Remedy("List them all", self._here("dead-letters", "list", "--unsettled", with_group=False))

    def all_series(self, action: Adjustment) -> str:
        return self._about(action, "report", "--csv")

    def _edit(self, action: Adjustment) -> Iterator[Remedy]:
        yield Remedy("Fetch the notice", f"{self._about(action, 'show')} > notice.yaml")
        yield Remedy("Edit it, and send it", self._publish("--correct", "notice.yaml"))

    def _close(self, isin: str, market: str, day: date | None, currency: str) -> str:
        table = f"isin,market,date,price,currency {isin},{market},{day},PRICE,{currency}"
        return f"printf '%s\\n' {table} | {self._publish('--correct', '-')}"

    def _publish(self, *words: str) -> str:
        return self._here("publish", *words, with_rulebooks=True)

    def _about(self, action: Adjustment, command: str, *flags: str) -> str:
        words = _named(["--isin", action.isin, *flags], action.action_id)
        return self._here(command, *words, with_rulebooks=command == "withdraw")

    def _here(self, *words: str, with_rulebooks: bool = False, with_group: bool = True) -> str:
        """Secrets stay off the page: those in variables, and a registry's address that may hold one."""
        settings = self.settings
        registry = None if set("@?") & set(settings.registry_url or "") else settings.registry_url
        values = {
            "bootstrap-servers": settings.bootstrap_servers,
            "topic-prefix": settings.topic_prefix,
            "group-id": with_group and settings.group_id,
            "client-config": settings.client_config and settings.client_config.absolute(),
            "registry-url": registry,
            "msk-iam-region": settings.msk_iam_region,
            "rulebooks": with_rulebooks and settings.rulebooks and settings.rulebooks.absolute(),
        }
        at = words.index("--") if "--" in words else len(words)
        flags = (f"--{name}={value}" for name, value in values.items() if value)
        return shlex.join(["exdate", *words[:at], *flags, *words[at:]])


def _named(flags: list[str], *names: str) -> list[str]:
    """A name that starts with a dash must not be taken for a flag."""
    return [*flags, "--", *names] if names[0].startswith("-") else [*names, *flags]
