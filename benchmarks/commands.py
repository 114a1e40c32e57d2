"""Times a command from outside."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident size."""


def peak_megabytes(pid: int | str = "self") -> float:
    """Unlike `getrusage`, this leaves out what the parent held when it started the process."""
    return sum(map(int, re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text()))) * 1024 / 1e6


def cost_of_exdate(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """With Python's own start. The command must succeed."""
    command, started, peak = [sys.executable, "-m", "consumer", *map(str, arguments)], time.perf_counter(), 0.0
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(ProcessLookupError):
                peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.02)
        seconds = time.perf_counter() - started
        log.seek(0)
        assert process.returncode == 0, log.read()[-3000:].decode(errors="replace")
    return Cost(seconds, peak)
