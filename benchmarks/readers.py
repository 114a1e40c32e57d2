"""What a subscriber and a desk wait for, with the usual history and with ten times as much."""

import time

import exdate
from benchmarks.commands import cost_of_exdate
from benchmarks.figures import SECONDS, Figures, costs
from benchmarks.market import USUAL_SERIES, evening
from benchmarks.rig import EXDATE, Contender, Rig
from tests.support import build

DAYS = 10
USUAL, TENFOLD = "100 actions", "1,000 actions"
SUBSCRIBER, STATUS, BOARD = "A new Subscriber", "status", "board --html"


def readers(rig: Rig) -> Figures:
    figures = Figures()
    for size, each_day in ((USUAL, 10), (TENFOLD, 100)):
        with rig.running(EXDATE, warm=False) as contender:
            for day in range(DAYS):
                first, last = each_day * day, each_day * (day + 1)
                listed = range(max(0, first - each_day), last)
                contender.seconds_for(evening(listed, USUAL_SERIES, day, range(first, last), range(first)))
            environment, page = contender.stack.environment, contender.stack.folder / "board.html"
            figures[f"{SUBSCRIBER}: {size}", SECONDS] = _seconds_to_catch_up(contender, DAYS * each_day)
            for label, arguments in ((STATUS, ["status"]), (BOARD, ["board", "--html", page])):
                cost = cost_of_exdate(*arguments, "--day", build.day(DAYS - 2), environment=environment)
                figures |= costs(f"{label}: {size}", cost)
    return figures


def _seconds_to_catch_up(contender: Contender, actions: int) -> float:
    settings, started = contender.stack.settings, time.perf_counter()
    items = exdate.Subscriber(settings.bootstrap_servers, topic_prefix=settings.topic_prefix, follow=False)
    sizes = [len(item.series) for item in items if isinstance(item, exdate.Update)]
    seconds = time.perf_counter() - started
    assert sizes.count(USUAL_SERIES) >= actions, "an action is missing"
    return seconds
