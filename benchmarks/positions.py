"""A million positions through `exdate positions --csv`. It needs no broker: `python -m benchmarks.positions`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import CLOSES, RIGHTS

POSITIONS, SERIES, ACCOUNTS = 1_000_000, 5_000, 50_000
_HEAD = (
    "isin,venue,product,type,date,currency,series_id,expiry,right,strike,contract_size,open_interest,settlement_price"
)
_LISTED = "DE000SAMPLE7,EUREX,{},2024-06-13,EUR,{},2024-12-20,{},100,10,4.35"


def million() -> tuple[float, float]:
    """Seconds, and peak megabytes. Every position changes, and has a trade price."""
    with tempfile.TemporaryDirectory() as folder:
        listed, held = Path(folder, "series.csv"), Path(folder, "positions.csv")
        options = (_LISTED.format("SAM,OPTION", f"C{n}", f"CALL,{20 + n % 60}") for n in range(SERIES))
        listed.write_text("\n".join([_HEAD, *options, _LISTED.format("SAMF,FUTURE", "F", ",")]))
        with held.open("w") as file:
            file.write("account,product,series_id,contracts,trade_price\n")
            file.writelines(
                f"A{n % ACCOUNTS},SAM,C{n % SERIES},{n % 199 - 99},{n % 997 / 100}\n" for n in range(POSITIONS)
            )
        began = time.monotonic()
        command = [sys.executable, "-m", "consumer", "positions", "--strict", "--csv", held, RIGHTS, listed, CLOSES]
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return time.monotonic() - began, usage.ru_maxrss / 1024


if __name__ == "__main__":
    print("{:.1f} s, {:.0f} MB".format(*million()))
