"""Checks ISINs. A day's listings may hold a million, and python-stdnum's own check digit is slow for that many."""

import re
from functools import cache, lru_cache
from string import ascii_uppercase, digits

from stdnum import isin

_SHAPE = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_SHAPES = re.compile(rb"(?:[A-Z]{2}[A-Z0-9]{9}[0-9])*+")
_LETTERS_AS_NUMBERS = str.maketrans({letter: str(int(letter, 36)) for letter in ascii_uppercase})
_AS_IT_IS = bytes.maketrans(b"0123456789", bytes(range(10)))
_DOUBLED = bytes.maketrans(b"0123456789", bytes(sum(divmod(2 * digit, 10)) for digit in range(10)))


@lru_cache(maxsize=2**15)
def checked_isin(code: str) -> str:
    if not _SHAPE.fullmatch(code):
        raise ValueError("is not an ISIN: two capitals, nine capitals or digits, and a check digit")
    if not (_is_country(code[:2]) and _luhn_sum(code) % 10 == 0):
        raise ValueError("is not an ISIN: its country code or check digit is wrong")
    return code


@cache
def _is_country(prefix: str) -> bool:
    return isin.is_valid(isin.from_natid(prefix, "0"))


def _luhn_sum(code: str) -> int:
    """ISO 6166: with every second digit from the right doubled, the digits add up to a multiple of ten."""
    spelt = code.translate(_LETTERS_AS_NUMBERS).encode()
    return sum(spelt[::-2].translate(_AS_IT_IS) + spelt[-2::-2].translate(_DOUBLED))


def are_isins(joined: bytes) -> bool:
    """Whether these are all ISINs, end to end. They are checked at once, with one byte of a large number for each."""
    if not _SHAPES.fullmatch(joined):
        return False
    if not joined:
        return True
    count, first, second = len(joined) // 12, joined[0::12], joined[1::12]
    is_one_country = first.count(first[:1]) == second.count(second[:1]) == count
    if not all(
        _is_country(bytes(pair).decode())
        for pair in ([joined[:2]] if is_one_country else set(zip(first, second, strict=True)))
    ):
        return False
    # From the right. After a digit the doubling turns on or off. A letter is two digits, so it leaves that as it is.
    values, turns = joined.translate(_VALUES), joined.translate(_TURNS)
    doubled = total = 0
    for at in range(11, -1, -1):
        total += int.from_bytes((int.from_bytes(values[at::12]) + doubled).to_bytes(count).translate(_SUMS))
        doubled ^= int.from_bytes(turns[at::12])
    return not total.to_bytes(count).strip(bytes(range(0, 250, 10)))


_ALPHABET = digits + ascii_uppercase
_IS_DOUBLED = 64
_VALUES = bytes.maketrans(_ALPHABET.encode(), bytes(range(36)))
_TURNS = bytes.maketrans(_ALPHABET.encode(), bytes([_IS_DOUBLED] * 10 + [0] * 26))
_SUMS = bytes.maketrans(
    bytes([*range(36), *range(_IS_DOUBLED, _IS_DOUBLED + 36)]),
    bytes(_luhn_sum(symbol + after) for after in ("", "0") for symbol in _ALPHABET),
)
