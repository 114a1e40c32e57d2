"""What other people call our columns."""

from collections.abc import Collection, Mapping

from consumer.files.entries import field_name
from consumer.messages.inputs import Close, Listing

_DATES = ("trade_date", "trading_date", "business_date", "price_date", "as_of_date")
_EVERYDAY = {"currency": ("ccy", "currency_code", "trading_currency"), "date": _DATES}
OTHER_NAMES = {
    Close: _EVERYDAY
    | {
        "isin": ("isin_code",),
        "market": ("mic", "mic_code"),
        "price": ("close", "close_price", "closing_price", "official_close"),
        "status": ("price_status",),
    },
    Listing: _EVERYDAY
    | {
        "isin": ("underlying_isin",),
        "product": ("product_code",),
        "type": ("product_type",),
        "expiry": ("expiry_date", "expiration", "expiration_date", "maturity", "maturity_date"),
        "right": ("put/call", "call/put", "put_call", "call_put"),
        "strike": ("strike_price", "exercise_price"),
        "contract_size": ("lot_size",),
        "open_interest": ("oi",),
        "version": ("version_number",),
    },
}
"""Headers that can mean only one field. One counts if the table has neither that field nor another such header."""


def names_in(other_names: Mapping[str, Collection[str]], row: list[str]) -> list[str]:
    names = list(map(field_name, row))
    for field, others in other_names.items():
        if field not in names and len(found := [at for at, name in enumerate(names) if name in others]) == 1:
            names[found[0]] = field
    return names
