"""`exdate positions`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import click

from consumer.cli.indicative import indicative_options, require_indicative, require_one_share
from consumer.cli.inputs import read_inputs
from consumer.cli.options import DAY, READING, csv_option, json_option, settings_options, spelling_options
from consumer.cli.output import complain, print_rows, print_table, say
from consumer.cli.preview import events_of, policy_of
from consumer.desk.archive import Archive
from consumer.desk.day import Day, day_in, day_of, indicative_day_in, indicative_day_of
from consumer.desk.indicative import indicative
from consumer.desk.words import text
from consumer.files.positions import read_booked, read_positions
from consumer.files.rulebooks import load_rulebooks
from consumer.files.tidy import Spelling
from consumer.messages.errors import Refusal
from consumer.messages.inputs import AnyInput
from consumer.messages.positions import Rebooking, RestatedPosition
from consumer.messages.values import EXACT
from consumer.rules.rulebook import Rulebooks
from consumer.settings import Settings
from consumer.view.positions import Ambiguous, Restater, rebookings

_FILE = click.Path(path_type=Path, readable=False)
_BOOKED = ("booked_status", "booked_product", "booked_series_id", "booked_contracts")
_MOST_SHOWN = 1000
_WHY = {"NOT_READY": "its action waits or is held", "UNKNOWN_SERIES": "the adjusted product has no such series"}

_Row = dict[str, object]


@click.command()
@click.argument("table", metavar="POSITIONS", type=_FILE)
@click.argument("files", nargs=-1, type=_FILE)
@click.option("--day", type=DAY, metavar="DATE", help="The last cum day. Without FILES, it is read from Kafka.")
@click.option("--against", type=_FILE, metavar="EARLIER.csv", help="Only the difference from this earlier --csv.")
@click.option("--strict", is_flag=True, help="Exit with 1 if a position cannot be booked, or the day is in doubt.")
@indicative_options
@json_option
@csv_option
@spelling_options
@settings_options(*READING, "rulebooks", "checks", "approval")
def positions(
    table: Path,
    files: Sequence[Path],
    day: datetime | None,
    against: Path | None,
    strict: bool,
    as_json: bool,
    as_csv: bool,
    spelling: Spelling,
    settings: Settings,
    is_indicative: bool,
    close: Decimal | None,
) -> None:
    """Show what each account holds after a day's actions, and the cash to book.

    POSITIONS is a table with account, product, series_id and contracts. FILES are as for `preview`.
    """
    if not (files or day):
        raise click.UsageError("give the day's FILES, or its last cum day with --day")
    require_indicative(is_indicative, close)
    if close and not files:
        raise click.UsageError("--close is one share's, so it goes with FILES")
    rulebooks, held = load_rulebooks(settings.rulebooks), read_positions(table, spelling, complain)
    booked = read_booked(against, spelling, complain) if against else None
    chosen, messages, marks = day and day.date(), read_inputs(files, spelling, rulebooks), dict[str, object]()
    if is_indicative:
        evening, since = _indicative(messages, chosen, rulebooks, settings, close)
        marks = {"indicative": True, "indicative_from": since, "indicative_close": close}
    elif chosen and not files:
        evening = day_in(Archive(settings), chosen, rulebooks)
    else:
        evening = day_of(messages, list(events_of(messages, rulebooks, policy_of(settings))), chosen)
    restater = Restater(evening.adjustments, evening.series, rulebooks, evening.listed)
    try:
        restater.check(held)
    except (Ambiguous, Refusal) as error:
        raise click.UsageError(str(error).replace("choose one day", "choose one last cum day with --day")) from None

    unready = Counter[str]()
    restated = _counting(map(restater.restate, held), unready)
    rows = (row._asdict() for row in restated) if booked is None else map(_difference, rebookings(restated, booked))
    if as_json or as_csv:
        print_rows(
            (*RestatedPosition._fields, *(_BOOKED if against else ()), *marks),
            (row | marks for row in rows) if marks else rows,
            as_json,
            as_csv,
        )
        for why, count in unready.items():
            complain(f"{count:,} position{'s' * (count > 1)} cannot be booked: {why}.")
    else:
        print_positions(rows, len(held), bool(against), f"INDICATIVE, from {since}. " if marks else "")
    for doubt in (doubts := evening.doubts_for(held)):
        complain(doubt)
    if strict and (unready or doubts):
        raise SystemExit(1)


def _indicative(
    messages: list[AnyInput], day: date | None, rulebooks: Rulebooks, settings: Settings, close: Decimal | None
) -> tuple[Day, date | None]:
    """And the day of the oldest close or listing that it rests on."""
    require_one_share(close, messages)
    if day and not messages:
        evening, found = indicative_day_in(Archive(settings), day, rulebooks)
    else:
        evening = indicative_day_of(messages, found := indicative(messages, rulebooks, close), day)
    return evening, min((one.day for one in found if one.day), default=None)


def _counting(rows: Iterable[RestatedPosition], unready: Counter[str]) -> Iterator[RestatedPosition]:
    for row in rows:
        if not row.is_ready:
            unready[_why(row.status)] += 1
        yield row


def _why(status: object) -> str:
    return _WHY.get(str(status), "a price is missing, so its cash is not known")


def _difference(one: Rebooking) -> _Row:
    was = one.booked
    booked = (was.status, was.new_product, was.new_series_id, was.new_contracts) if was else (None,) * len(_BOOKED)
    amounts = {"cash": one.cash, "margin_base": one.margin_base, "rounding": one.rounding}
    return one.now._asdict() | amounts | dict(zip(_BOOKED, booked, strict=True))


def print_positions(rows: Iterable[_Row], total: int, is_difference: bool, mark: str = "") -> None:
    changing, unready, counts = list[_Row](), list[_Row](), Counter[bool]()
    cash = defaultdict[tuple[object, object], Decimal](Decimal)
    for row in (row for row in rows if is_difference or row["status"] != "UNCHANGED"):
        if row["new_contracts"] is not None:
            counts[True] += 1
            changing += [_shown(row)] * (len(changing) < _MOST_SHOWN)
        if not isinstance(amount := row["cash"], Decimal):
            counts[False] += 1
            about = {name.replace("_id", ""): row[name] for name in RestatedPosition._fields[:5]}
            unready += [about | {"why": _why(row["status"])}] * (len(unready) < _MOST_SHOWN)
        elif amount:
            cash[row["account"], row["currency"]] = EXACT.add(cash[row["account"], row["currency"]], amount)
    what = "differ from what was booked" if is_difference else "change"
    _section(f"{mark}Positions that {what}: {counts[True]:,} of {total:,}", changing, counts[True])
    sums = [{"account": at[0], "currency": at[1], "receives": amount} for at, amount in sorted(cash.items(), key=str)]
    if unready:
        title = "Cash to book, without the positions that are not ready" if sums else "No cash can be booked yet."
    else:
        title = "Cash to book" if sums else "There is no cash to book."
    _section(mark + title, sums[:_MOST_SHOWN], len(sums))
    if unready:
        _section(f"{mark}Not ready: {counts[False]:,}", unready, counts[False])


def _section(title: str, rows: list[_Row], count: int) -> None:
    say(title, bold=True)
    print_table(rows, keys=3)
    if count > len(rows):
        say(f"These are the first {len(rows):,}. --csv has them all.")
    say()


def _shown(row: _Row) -> _Row:
    def change(name: str) -> object:
        old, new = row.get(f"booked_{name}") or row[name], row[f"new_{name}"]
        return new if old == new else f"{text(old)} -> {text(new)}"

    figures = ("strike", "contract_size", "deliverable", "trade_price", "closed_at", "cash", "margin_base", "rounding")
    names = {"product": change("product"), "series": change("series_id"), "contracts": change("contracts")}
    return {"account": row["account"], **names, **{name.replace("_", " "): row[name] for name in figures}}
