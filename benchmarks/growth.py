"""How exdate's time and memory grow."""

from statistics import median

from benchmarks.comparisons import USUAL_SERIES, USUAL_SHARES, Figures
from benchmarks.market import evening
from benchmarks.rig import EXDATE, Rig


def tenfold(rig: Rig, rounds: int) -> Figures:
    """One ordinary day, and the same with one thing ten times as large."""

    def day(shares: int = USUAL_SHARES, series: int = USUAL_SERIES, finished: int = 1000) -> Figures:
        with rig.running(EXDATE, warm=False) as contender:
            earlier = range(finished)
            for past in range(-7, 0):  # long enough for these actions to trade, and to let go of their series
                contender.seconds_for(evening(earlier, 2, earlier if past == -7 else range(0), past))
            seconds = contender.seconds_for(evening(range(shares), series, range(10)))
            return {
                "seconds": seconds,
                "peak MB": contender.peak_megabytes(),
                "restart seconds": contender.seconds_to_restart(),
            }

    return {
        "usual": day(),
        "10 × shares": day(shares=10 * USUAL_SHARES),
        "10 × series": day(series=10 * USUAL_SERIES),
        "10 × finished actions": day(finished=10_000),
    }


def sixty_days(rig: Rig, rounds: int) -> Figures:
    """Days of a fifth of the usual shares, with the usual 10 actions each."""
    seconds, megabytes = [], []
    with rig.running(EXDATE, warm=False) as contender:
        for day in range(60):
            adjusted = range(10 * day, 10 * day + 10)
            seconds.append(contender.seconds_for(evening(range(USUAL_SHARES // 5), USUAL_SERIES, adjusted, day)))
            megabytes.append(contender.peak_megabytes())
    spans = {f"days {first + 1} to {first + 10}": slice(first, first + 10) for first in (10, 30, 50)}
    return {name: {"seconds": median(seconds[span]), "peak MB": max(megabytes[span])} for name, span in spans.items()}
