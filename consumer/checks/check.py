"""What a check is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from consumer.checks.found import Found
from consumer.messages.events import Severity
from consumer.messages.needs import BARE_WARNINGS

E = TypeVar("E")

Holds = Literal["everything", "the series", "that product's series", "that cancellation"]


@dataclass(frozen=True)
class CheckRule(Generic[E]):
    name: str
    when: str
    """For the manual."""
    remedy: str
    look: Callable[[E], Found | None]
    """The figures that contradict each other, or None."""
    holds: Holds | None = None
    informs: bool = False

    @property
    def severity(self) -> Severity:
        return "HOLD" if self.holds else "INFO" if self.informs else "WARN"

    def find(self, evidence: E) -> Found | None:
        found = self.look(evidence)
        has_remedy = found and self.remedy and self.name not in BARE_WARNINGS
        remedy = f"{self.remedy} ({found.advice})" if found and found.advice else self.remedy
        return Found("{}; {}", found, Found(remedy)) if has_remedy else found


def check(
    when: str, remedy: str, holds: Holds | None = None, informs: bool = False
) -> Callable[[Callable[[E], Found | None]], CheckRule[E]]:
    """Make a check of a function, whose name in capitals becomes the check's."""
    return lambda look: CheckRule(look.__name__.upper(), when, remedy, look, holds, informs)
