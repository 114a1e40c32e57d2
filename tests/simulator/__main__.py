"""`make simulate`. It exits with 1 if a seed fails, and prints the command that replays it."""

import signal
import time
import traceback
from collections import Counter
from multiprocessing import Pool

import click

from tests.simulator.outcome import faults_of
from tests.simulator.world import World

MOST_SECONDS = 30  # of processor time, for one seed


class Endless(BaseException):
    """Not an Exception, so that no handler in the service takes it for a fault of its own."""


def _give_up(*_):
    raise Endless(f"the seed has not ended after {MOST_SECONDS} s")


def attempt(seed, say=lambda line: None):
    world = World(seed, say)
    signal.signal(signal.SIGVTALRM, _give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
    try:
        return seed, faults_of(world.run()), world.seen
    except (Exception, Endless) as error:
        say(traceback.format_exc())
        return seed, [repr(error)], world.seen
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


@click.command()
@click.option("--seed", type=int, help="Replay this one, and print what happens.")
@click.option("--first", default=0, show_default=True)
@click.option("--seeds", default=10_000, show_default=True)
@click.option("--minutes", default=14.5, show_default=True, help="Stop after so long.")
def main(seed, first, seeds, minutes):
    if seed is not None:
        _, faults, _ = attempt(seed, print)
        print(*faults or ["All is well."], sep="\n")
        raise SystemExit(bool(faults))
    began, seen = time.monotonic(), Counter(seeds=0, failed=0)
    with Pool() as pool:
        for one, faults, happened in pool.imap(attempt, range(first, first + seeds), 4):
            seen.update(happened, seeds=1, failed=bool(faults))
            if faults:
                print(f'{faults[0][:200]}\n  make simulate ARGS="--seed {one}"', flush=True)
            if time.monotonic() - began > 60 * minutes:
                break
    print(f"In {time.monotonic() - began:.0f} s:", ", ".join(f"{count:,} {name}" for name, count in seen.items()))
    raise SystemExit(bool(seen["failed"]))


if __name__ == "__main__":
    main()
