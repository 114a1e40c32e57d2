"""Files that are not what they should be, recognised so that the error can say what they are."""

import re
from collections.abc import Iterator
from pathlib import Path

from consumer.files.entries import InvalidFiles, Problem

_CUSTODY = {
    "an MT564": re.compile(r"\A\s*(\{1:.*\{2:[IO]564|(\{4:\s*)?:16R:GENL)"),
    "a seev.031": re.compile(r"\A\s*<(?s:.*?)(seev\.031|CorpActnNtfctn)"),
}
_MARKUP = re.compile(r"\s*<(\?xml|!|[^\W\d](?s:.*?)(</|/>|xmlns))")
"""A first `<` is not enough: some vendors' CSV begins with <TICKER>,<DATE>."""
_BLANKS = {"\t": "a tab", "\u00a0": "a no-break space", "\u202f": "a no-break space"}
_AS_STRUCTURE = re.compile(r"^[ -]*([\t\u00a0\u202f])\s*[^\s#]|^[^#\"']*?[:,{\[]([\u00a0\u202f])")


def refuse_custody_messages(path: Path, text: str) -> None:
    for name, pattern in _CUSTODY.items():
        if pattern.search(text[:5000]):
            lacks = "it lacks the derivatives venue, the products and the last cum day"
            remedy = "enter the venue's own notice as YAML (docs/inputs.md)"
            raise InvalidFiles(
                [Problem(path, None, f"is {name} message, which exdate does not read: {lacks}; {remedy}")]
            )


def refuse_xml(path: Path, text: str) -> None:
    if _MARKUP.match(text[:5000]):
        remedy = "get the data as CSV, JSON or .xlsx"
        raise InvalidFiles([Problem(path, None, f"is XML or HTML, which exdate does not read; {remedy}")])


def wrong_blanks(path: Path, text: str) -> Iterator[Problem]:
    """In YAML they look like spaces and are not, so every other error may follow from them."""
    for number, line in enumerate(text.split("\n"), 1):
        if found := _AS_STRUCTURE.search(line):
            yield Problem(path, number, f"has {_BLANKS[found[1] or found[2]]} where YAML needs plain spaces")
