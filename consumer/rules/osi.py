"""Symbols of the Options Symbology Initiative: a root, the expiry, C or P, and the strike in thousandths."""

import re
from datetime import date
from decimal import Decimal

from consumer.messages.values import Right, plain
from consumer.rules.obstacles import Impossible

_SYMBOL = re.compile(r"(?P<root>[A-Z0-9.]{1,6})(?P<spaces> *)(?P<expiry>\d{6})(?P<right>[CP])(?P<strike>\d{8})")
_ROOT_WIDTH = 6
_LONGEST_ID = 128


def rebuilt(
    series_id: str, expiry: date, right: Right | None, old: Decimal | None, new: Decimal | None, root: str | None
) -> str:
    """The symbol for the new strike and root. An id that is not the symbol of this very series stays as it is."""
    if not (right and old and new and (symbol := _SYMBOL.fullmatch(series_id))):
        return series_id
    if (symbol["expiry"], symbol["right"], Decimal(symbol["strike"])) != (f"{expiry:%y%m%d}", right[0], old.scaleb(3)):
        return series_id
    thousandths = new.scaleb(3)
    if thousandths % 1 or thousandths >= 10**8:
        raise Impossible(f"an OSI symbol cannot hold a strike of {plain(new)}")
    root = root or symbol["root"]
    padded = root.ljust(_ROOT_WIDTH) if symbol.start("expiry") == _ROOT_WIDTH else root + symbol["spaces"]
    if len(new_id := f"{padded}{symbol['expiry']}{symbol['right']}{int(thousandths):08}") > _LONGEST_ID:
        raise Impossible(f"new_code {root} is too long for the root of a symbol")
    return new_id
