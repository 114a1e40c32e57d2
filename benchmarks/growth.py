"""How exdate's time and memory grow."""

from statistics import median
from typing import Any

from benchmarks.figures import MEGABYTES, SECONDS, Figures
from benchmarks.market import USUAL_SERIES, evening, notices, ordinary_day
from benchmarks.rig import EXDATE, Rig

SHARES, FINISHED = 3000, 300
USUAL, YOUNG, OLD = "3,000 ISINs of 100 series, 300 finished actions", "Days 11 to 15", "Days 56 to 60"
MORE_ISINS, MORE_SERIES, MORE_FINISHED = "10 × the ISINs", "10 × the series", "10 × the finished actions"
MORE_WARNED = f"{MORE_FINISHED}, each with an open finding"
TENFOLD: dict[str, dict[str, Any]] = {
    MORE_ISINS: {"shares": 10 * SHARES},
    MORE_SERIES: {"series": 10 * USUAL_SERIES},
    MORE_FINISHED: {"finished": 10 * FINISHED},
    MORE_WARNED: {"finished": 10 * FINISHED, "warned": True},
}


def tenfold(rig: Rig) -> Figures:
    """One ordinary day, and the same with one thing ten times as large."""

    def day(
        shares: int = SHARES, series: int = USUAL_SERIES, finished: int = FINISHED, warned: bool = False
    ) -> tuple[float, float]:
        with rig.running(EXDATE, warm=False) as contender:
            earlier = range(finished)
            contender.seconds_for(notices(earlier, -7, fx_rate=2 if warned else None))  # a rate that nothing needs
            for days_ago in range(7, 0, -1):  # long enough for these actions to trade, and to let go of their series
                contender.seconds_for(evening(earlier, 2, -days_ago, adjusted=earlier if days_ago < 7 else ()))
            assert contender.stack.replicas[0].metric("exdate_open_findings") == finished * warned
            seconds = contender.seconds_for(
                evening(range(shares), series, due=range(shares - 3, shares), adjusted=earlier)
            )
            return seconds, contender.peak_megabytes()

    runs = {USUAL: day()} | {label: day(**size) for label, size in TENFOLD.items()}
    return {(label, what): run[at] for label, run in runs.items() for at, what in enumerate((SECONDS, MEGABYTES))}


def sixty_days(rig: Rig) -> Figures:
    """A young process and an old one take turns, so that both meet the same machine."""
    with rig.running(EXDATE, warm=False) as young, rig.running(EXDATE, warm=False) as old:
        ages = {YOUNG: (young, 10), OLD: (old, 55)}
        for contender, age in ages.values():
            for day in range(age):
                contender.seconds_for(ordinary_day(day, 1000))
        turns = [
            {label: one.seconds_for(ordinary_day(age + day, 1000)) for label, (one, age) in ages.items()}
            for day in range(5)
        ]
        seconds = {(label, SECONDS): median(turn[label] for turn in turns) for label in ages}
        return seconds | {(label, MEGABYTES): one.peak_megabytes() for label, (one, _) in ages.items()}
