"""How exdate's time and memory grow."""

from statistics import median

from benchmarks.comparisons import Figures
from benchmarks.market import USUAL_SERIES, USUAL_SHARES, evening, ordinary_day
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

    sizes = {
        "usual": {},
        "10 × shares": {"shares": 10 * USUAL_SHARES},
        "10 × series": {"series": 10 * USUAL_SERIES},
        "10 × finished actions": {"finished": 10_000},
    }
    runs = [{label: day(**size) for label, size in sizes.items()} for _ in range(rounds)]
    return {label: {name: median(run[label][name] for run in runs) for name in runs[0][label]} for label in sizes}


def sixty_days(rig: Rig, rounds: int) -> Figures:
    """Ordinary days 11 to 20 against days 51 to 60. Two processes take turns, so both meet the same machine."""
    with rig.running(EXDATE, warm=False) as young, rig.running(EXDATE, warm=False) as old:
        ages = {young: 10, old: 50}
        for contender, age in ages.items():
            for day in range(age):
                contender.seconds_for(ordinary_day(day))
        turns = [{one: one.seconds_for(ordinary_day(age + day)) for one, age in ages.items()} for day in range(10)]
        return {
            f"days {age + 1} to {age + 10}": {
                "seconds": median(turn[one] for turn in turns),
                "peak MB": one.peak_megabytes(),
            }
            for one, age in ages.items()
        }
