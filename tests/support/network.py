"""A network namespace for the campaign alone, in which packets between its processes can be dropped.

They all share one loopback address, so a packet's sender is told by the group id of its process.
"""

import ctypes
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.processes import call

_CLONE_NEWNET = 0x40000000
_FIRST_GROUP = 52_000
_TABLE = "inet exdate_split"


def why_no_network():
    """A child process tries it all first, because this one could not leave a namespace that proved useless."""
    trial = ["unshare", "--net", "sh", "-c", f"ip link set lo up && nft add table {_TABLE}"]
    try:
        done = subprocess.run(trial, capture_output=True, text=True, group=_FIRST_GROUP)
    except OSError as error:
        return str(error)
    return (done.stderr.strip() or f"exit code {done.returncode}") if done.returncode else None


def _namespace():
    return Path("/proc/thread-self/ns/net").stat().st_ino


class Network:
    """Making one moves this thread into it for good, with the threads and processes that it starts afterwards."""

    def __init__(self):
        if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), "no network namespace could be made")
        self._own, self._groups = _namespace(), {}
        call("ip", "link", "set", "lo", "up")

    def group(self, member):
        """The group id to start a broker or a replica with."""
        return self._groups.setdefault(member, _FIRST_GROUP + len(self._groups))

    def packets(self, senders=(), to=(), percent=100):
        """An nftables match. No `senders` means from anyone, and no `to` means to anyone."""
        sets = {"meta skgid": [self._groups[sender] for sender in senders], "tcp dport": [node.port for node in to]}
        matches = [f"{field} {{ {', '.join(map(str, values))} }}" for field, values in sets.items() if values]
        return " ".join([*matches, f"numgen random mod 100 < {percent}"] if percent < 100 else matches)

    @contextmanager
    def dropping(self, *matches):
        self._nft(
            f"add table {_TABLE}",
            f"add chain {_TABLE} sent {{ type filter hook output priority filter; }}",
            *(f"add rule {_TABLE} sent {match} counter drop" for match in matches),
        )
        try:
            yield
            counters = self._nft(f"list table {_TABLE}")
            assert counters.count("counter packets 0 ") < len(matches), f"the split dropped nothing:\n{counters}"
        finally:
            self._nft(f"delete table {_TABLE}")

    def _nft(self, *commands):
        if _namespace() != self._own:
            raise RuntimeError("this thread is outside the campaign's namespace, where no rule may be changed")
        return call("nft", "-f", "-", input="\n".join(commands) + "\n")
