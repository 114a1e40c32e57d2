"""Checks ISINs. A day's listings may hold a million, and python-stdnum's own check digit is slow for that many."""

import re
from functools import cache
from string import ascii_uppercase

from stdnum import isin

_SHAPE = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_LETTERS_AS_NUMBERS = str.maketrans({letter: str(int(letter, 36)) for letter in ascii_uppercase})
_AS_IT_IS = bytes.maketrans(b"0123456789", bytes(range(10)))
_DOUBLED = bytes.maketrans(b"0123456789", bytes(sum(divmod(2 * digit, 10)) for digit in range(10)))


def checked_isin(code: str) -> str:
    if not _SHAPE.fullmatch(code):
        raise ValueError("is not an ISIN: two capitals, nine capitals or digits, and a check digit")
    if not (_is_country(code[:2]) and _passes_luhn(code)):
        raise ValueError("is not an ISIN: its country code or check digit is wrong")
    return code


@cache
def _is_country(prefix: str) -> bool:
    return isin.is_valid(isin.from_natid(prefix, "0"))


def _passes_luhn(code: str) -> bool:
    """ISO 6166: with every second digit from the right doubled, the digits add up to a multiple of ten."""
    digits = code.translate(_LETTERS_AS_NUMBERS).encode()
    return sum(digits[::-2].translate(_AS_IT_IS) + digits[-2::-2].translate(_DOUBLED)) % 10 == 0
