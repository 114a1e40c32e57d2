"""Rulebooks and mappings are TOML."""

import tomllib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from consumer.files.entries import InvalidFiles, Problem
from consumer.files.limits import MOST_FIGURE_LENGTH, MOST_TOML_BYTES, check_depth, check_limit, over
from consumer.files.text import read_text
from consumer.messages.errors import quoted

_MOST_DOTS = 200
"""The parser's memory grows with the square of a dotted key's length."""


def _number(written: str) -> Decimal:
    if abs((number := Decimal(written)).adjusted()) > MOST_FIGURE_LENGTH:  # it could take hours to write out
        raise ValueError(f"{quoted(written)} {over(MOST_FIGURE_LENGTH, 'digits')}")
    return number


def read_toml(path: Path, parse_float: Callable[[str], object] = _number) -> dict[str, Any]:
    text = read_text(path, most=MOST_TOML_BYTES)
    for number, line in enumerate(text.split("\n"), 1):
        check_limit(path, line.count("."), _MOST_DOTS, "dots in a line", number)
    try:
        check_depth(document := tomllib.loads(text, parse_float=parse_float))
    except RecursionError:
        raise InvalidFiles([Problem(path, None, "is nested too deeply")]) from None
    except (ValueError, ArithmeticError) as error:
        message = f"is not TOML: {error}" if isinstance(error, tomllib.TOMLDecodeError) else f"cannot be read: {error}"
        raise InvalidFiles([Problem(path, None, message)]) from None
    return document
