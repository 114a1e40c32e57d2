"""Reading 200,000 series, against `csv.reader` on the same file. It needs no broker: `python -m benchmarks.tables`."""

import csv
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from consumer.files.load import load

SERIES, ROUNDS = 200_000, 3
MOST_RATIO, MOST_MEGABYTES = 10, 400
_HEAD = (
    "isin,venue,product,type,date,currency,series_id,expiry,right,strike,contract_size,open_interest,settlement_price"
)


def _row(n: int) -> str:
    """Each has its own id. There are 60 expiries, 500 strikes, 2,000 open interests and 5,000 prices."""
    terms = f"{2025 + n % 5}-{1 + n % 12:02}-20,{('CALL', 'PUT')[n % 2]},{1 + n % 500 / 2},100"
    return f"DE000SAMPLE7,EUREX,SAM,OPTION,2024-06-13,EUR,C{n},{terms},{n % 2000},{n % 5000 / 100}\n"


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _only_split(path: Path) -> None:
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass


def table() -> tuple[float, float, float]:
    """The least processor seconds of exdate and of `csv.reader`, which keeps no row; and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "series.csv")).open("w") as file:
            file.write(f"{_HEAD}\n")
            file.writelines(map(_row, range(SERIES)))
        rounds = [(_seconds(lambda: load([path])), _seconds(lambda: _only_split(path))) for _ in range(ROUNDS)]
    ours, plain = map(min, zip(*rounds, strict=True))
    return ours, plain, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    ours, plain, megabytes = table()
    print(f"{ours:.2f} s, {ours / plain:.1f} times the {plain:.2f} s of csv.reader, {megabytes:.0f} MB")
    sys.exit(ours / plain > MOST_RATIO or megabytes > MOST_MEGABYTES)
