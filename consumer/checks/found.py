"""What a check has found: figures, and the wording around them."""

import re
from collections.abc import Sequence
from decimal import Decimal

from consumer.messages.values import plain


class Found:
    """A template with a `{}` for each figure. A figure may be a Found itself.

    Every number, code and field name is a figure, and so is a word that alone tells two findings apart. Acceptances
    outlast a new wording that keeps the figures in their order, and brings in no number or code of its own.
    """

    def __init__(self, template: str, *figures: object, advice: str | None = None) -> None:
        self.advice = advice
        """It follows the check's remedy, so it has no semicolon, and no acceptance depends on it."""
        self.template, self.figures = template, [plain(x) if isinstance(x, Decimal) else x for x in figures]

    def __str__(self) -> str:
        return self.template.format(*self.figures) if self.figures else self.template

    def is_shown_by(self, message: str) -> bool:
        """Whether a stored message, in whatever wording, has these figures and no others."""
        if message == str(self):
            return True
        # A stored finding has only its message. The remedy follows its last semicolon, and may hold numbers.
        old, new = (_words(text.rsplit("; ", 1)[0]) for text in (message, str(self)))
        figures, unread = self._figure_words(), iter(old)
        # An id can look like a word of the sentence, so it also counts where it stands.
        replaced = {now for was, now in zip(old, new, strict=True) if was != now} if len(old) == len(new) else set()
        if replaced and replaced <= set(figures):
            return False
        return all(word in unread for word in figures) and _numbers_and_codes(old) == _numbers_and_codes(figures)

    def _figure_words(self) -> list[str]:
        return [word for x in self.figures for word in (x._figure_words() if isinstance(x, Found) else _words(str(x)))]


def joined(parts: Sequence[object], separator: str = ", and ") -> Found:
    return Found(separator.join(["{}"] * len(parts)), *parts)


def some(items: Sequence[object], separator: str = ", ") -> Found:
    """The first three, and a count of the rest."""
    first = joined(items[:3], separator)
    return Found("{} and {} more", first, len(items) - 3) if len(items) > 3 else first


def _words(text: str) -> list[str]:
    return [word.strip(",;:.!?%()'\"") for word in text.split()]


def _numbers_and_codes(words: list[str]) -> list[str]:
    return [word for word in words if word.isupper() or re.search(r"[\d_]", word)]
