"""`exdate series`."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal

import click

from consumer.cli.options import DAY, READING, csv_option, json_option, settings_options
from consumer.cli.output import complain, print_rows, say
from consumer.desk.archive import Archive
from consumer.desk.current_terms import share_of
from consumer.desk.vitals import vitals_of
from consumer.desk.words import dispute
from consumer.messages.errors import quoted
from consumer.messages.events import AdjustedSeries, Adjustment, SeriesTerms
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.lines import FinalSeries, Line

_COLUMNS = (
    "product", "series_id", "venue", "isin", "expiry", "right", "strike", "contract_size", "version", "deliverable",
    "position_factor", "closed_at", "since", "action_id",
)  # fmt: skip

_Row = dict[str, object]


@click.command()
@click.argument("isin", type=str.upper)
@click.argument("series_id", metavar="[SERIES]", required=False)
@click.option("--as-of", type=DAY, metavar="DATE", help="The terms on that trading day. Default: the latest.")
@json_option
@csv_option
@settings_options(*READING)
def series(
    isin: str, series_id: str | None, as_of: datetime | None, as_json: bool, as_csv: bool, settings: Settings
) -> None:
    """Show a share's adjusted series with their terms, or one series' whole line. Any id that it has had finds it."""
    archive, day = Archive(settings), as_of.date() if as_of else date.max
    if not (vitals := vitals_of(archive.cluster)).is_well:
        complain(f"{vitals} This may be out of date.")
    share = share_of(archive, isin, series_id=series_id)
    if not share.actions:
        raise CannotContinue(f"no action on {quoted(isin)} is known; see `exdate status --all`")
    if series_id and not share.lines:
        raise CannotContinue(f"no action has adjusted a series {quoted(series_id)}; `exdate series {isin}` lists them")
    lines = in_order(share.lines, is_one_id=bool(series_id))
    if series_id:
        rows = [row for line in lines for row in _steps(line, day)]
    else:
        adjusted = (one for line in lines if (one := line.between(end=day)) and one.events)
        rows = [_latest(one) for one in adjusted if not as_of or (one.expiry or day) >= day]
    print_rows(_COLUMNS, rows, as_json, as_csv)
    if not (rows or as_json or as_csv):
        say("No series stands adjusted" + (f" on {day}." if as_of else "."))
    if archive.ranges([Adjustment.TOPIC])[1]:
        complain("Old adjustments have been deleted from their topic, so earlier actions may be missing.")
    for action in (history.latest for history in share.actions):
        if action.unfinished and (action.ex_date or day) <= day:
            complain(f"Action {action.action_id} is {action.status}, and may change these terms.")
    for finding in (finding for since, finding in share.disputes if since <= day):
        complain(dispute(finding))


def in_order(lines: Iterable[Line], is_one_id: bool) -> list[Line]:
    """The series that have had one id come by the date of their first action."""
    return sorted(lines, key=lambda line: (line[0].first.ex_date if is_one_id else date.min, _place(line)))


def _place(line: Line) -> tuple[object, ...]:
    first, terms = line[0].first, line[-1].terms
    return first.venue, line[-1].code, first.expiry, first.right or "", terms.strike or 0, terms.version


def _latest(one: FinalSeries) -> _Row:
    last = one.events[-1]
    return _row(one.code, one.terms, one.position_factor, last) | {"since": last.ex_date, "action_id": last.action_id}


def _steps(line: Line, day: date) -> Iterator[_Row]:
    """As it was first listed, and after each action. The position factor counts from the first row."""
    first = line[0].first
    yield _row(first.product, first.before, Decimal(1), first)
    factor = Decimal(1)
    for stage in line:
        code = stage.first.product
        for event in (event for event in stage.events if event.ex_date <= day):
            code, factor = event.new_code or code, factor * event.position_factor
            yield _row(code, event.after, factor, event) | {"since": event.ex_date, "action_id": event.action_id}


def _row(code: str, terms: SeriesTerms, position_factor: Decimal, event: AdjustedSeries) -> _Row:
    return dict.fromkeys(_COLUMNS) | {
        **{name: getattr(terms, name) for name in ("series_id", "strike", "contract_size", "version", "deliverable")},
        **{name: getattr(event, name) for name in ("venue", "expiry", "right")},
        "product": code,
        "isin": terms.underlying_isin,
        "position_factor": position_factor,
        "closed_at": None if position_factor else terms.settlement_price,
    }
