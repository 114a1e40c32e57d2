"""The workloads that read files, and need no broker."""

import csv
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

from benchmarks import market
from benchmarks.commands import cost_of_exdate, peak_megabytes
from benchmarks.figures import MEGABYTES, SECONDS, Figures, costs
from benchmarks.rig import Rig
from consumer.codec.framing import Codec
from consumer.files.load import load
from consumer.messages.inputs import Action, Listing
from tests.support import CLOSES, RIGHTS, build

TABLE, ONLY_SPLIT, POSITIONS = "A table of 200,000 series", "That table in csv.reader", "A million positions"
REPLAY, TENFOLD_REPLAY = "replay: 100 shares", "replay: 1,000 shares"
_HEAD = (
    "isin,venue,product,type,date,currency,series_id,expiry,right,strike,contract_size,open_interest,settlement_price\n"
)
_LISTED = "DE000SAMPLE7,EUREX,{},2024-06-13,EUR,{}\n"
_REPLAYED_DAYS = range(-3, 2)
"""Monday to Friday."""


def table(_: Rig) -> Figures:
    """In a new process, so that the peak is the table's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_read_a_table).result()


def positions(_: Rig) -> Figures:
    """Every position changes, and has a trade price."""
    options = (("SAM,OPTION", f"C{n},2024-12-20,CALL,{20 + n % 60},100,10,4.35") for n in range(5000))
    series = [*options, ("SAMF,FUTURE", "F,2024-12-20,,,100,10,4.35")]
    with tempfile.TemporaryDirectory() as folder:
        listed, held = Path(folder, "series.csv"), Path(folder, "positions.csv")
        listed.write_text(_HEAD + "".join(_LISTED.format(*one) for one in series))
        with held.open("w") as file:
            file.write("account,product,series_id,contracts,trade_price\n")
            file.writelines(f"A{n % 50_000},SAM,C{n % 5000},{n % 199 - 99},{n % 997 / 100}\n" for n in range(10**6))
        return costs(POSITIONS, cost_of_exdate("positions", "--strict", "--csv", held, RIGHTS, listed, CLOSES))


def replay(_: Rig) -> Figures:
    """A week's files, in which one share in ten has an action. With `--strict`, all must be reconciled."""
    figures = Figures()
    for label, shares in ((REPLAY, range(100)), (TENFOLD_REPLAY, range(1000))):
        with tempfile.TemporaryDirectory() as folder:
            _write_a_week(Path(folder), shares, due=shares[::10])
            figures |= costs(label, cost_of_exdate("replay", "--strict", folder))
    return figures


def _read_a_table() -> Figures:
    """The least processor time of three. `csv.reader` keeps no row."""

    def row(n: int) -> str:
        """Each has its own id. There are 60 expiries, 500 strikes, 2,000 open interests and 5,000 prices."""
        terms = f"{2025 + n % 5}-{1 + n % 12:02}-20,{('CALL', 'PUT')[n % 2]},{1 + n % 500 / 2},100"
        return _LISTED.format("SAM,OPTION", f"C{n},{terms},{n % 2000},{n % 5000 / 100}")

    def only_split() -> None:
        with path.open(newline="") as file:
            for _ in csv.reader(file):
                pass

    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "series.csv")).open("w") as file:
            file.write(_HEAD)
            file.writelines(map(row, range(200_000)))
        rounds = [(_seconds(lambda: load([path])), _seconds(only_split)) for _ in range(3)]
    ours, plain = map(min, zip(*rounds, strict=True))
    return {(TABLE, SECONDS): ours, (TABLE, MEGABYTES): peak_megabytes(), (ONLY_SPLIT, SECONDS): plain}


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _write_a_week(folder: Path, shares: range, due: range) -> None:
    for parcel in market.notices(due):
        (folder / f"{parcel.isin}.json").write_text(Codec().decode(Action, parcel.value).model_dump_json())
    for day in _REPLAYED_DAYS:
        closes = (f"{build.isin(share)},XETR,{build.day(day)},{market.price(share)},EUR\n" for share in shares)
        (folder / f"closes{day}.csv").write_text("isin,market,date,price,currency\n" + "".join(closes))
        with (folder / f"series{day}.csv").open("w") as file:
            file.write(_HEAD)
            for share in shares:
                file.writelines(_rows(share, day, is_adjusted=day > 0 and share in due))


def _rows(share: int, day: int, is_adjusted: bool) -> Iterator[str]:
    start = f"{build.isin(share)},EUREX,OPT,OPTION,{build.day(day)},EUR,"
    return (start + cells for cells in _cells(share, is_adjusted))


@cache
def _cells(share: int, is_adjusted: bool) -> list[str]:
    (parcel,) = market.listings([share], market.USUAL_SERIES, adjusted=[share] * is_adjusted)
    chain = Codec().decode(Listing, parcel.value).series
    columns = [getattr(chain, name) for name in _HEAD.strip().split(",")[6:]]
    return [",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True)]
