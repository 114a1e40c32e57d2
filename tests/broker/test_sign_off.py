"""A day that was done stays done, and whatever keeps it from being done can be settled."""

import re
import shlex
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from consumer.board.pages import evening_of
from consumer.board.refresher import Refresher
from consumer.view.verdict import Verdict
from tests.support import CLOSES, RIGHTS, SERIES
from tests.support.build import CUM, OTHER_ISIN, action, adjusted, close, day, isin, listing

SIGNED = ["--by", "Night desk", "--reason", "The first price was right"]


def test_a_sign_off_is_the_same_after_a_month_of_ordinary_days_and_after_a_recovery(stack, tmp_path):
    def verdicts(on=CUM):
        """Of the board that has been running, and of a fresh one."""
        return {evening_of(one.look(), on).verdict for one in (board, Refresher(stack.settings))}

    def sign_off():
        stack.ask("board", "--day", CUM, "--html", page := tmp_path / "sign-off.html")
        return page.read_text()

    replica, board, today = stack.start(), Refresher(stack.settings), datetime.now(UTC).date()
    corrected = [close(isin=OTHER_ISIN), close(51, isin=OTHER_ISIN), close(51, isin=OTHER_ISIN, revision=2)]
    stack.send(action(), close(), close(52), listing(), adjusted(), *corrected)
    stack.send_raw(stack.record(close(), value=b'{"price": 50}', key=None))
    stack.drain()
    assert verdicts() == verdicts(today) == {Verdict.NOT_DONE}
    assert "UNREADABLE" not in stack.ask("status", "--strict", "--day", CUM, "--recent-days", 0, expect=1)
    (table := tmp_path / "positions.csv").write_text("account,product,series_id,contracts\nx,OPT,C40,1\n")
    assert "turned away" in stack.ask("positions", table, "--day", CUM)

    shown = re.findall(r"to dismiss +exdate (.*)", stack.ask("dead-letters", "list"))
    assert len(shown) == 2
    for pasted in map(shlex.split, shown):
        assert "NAME is a placeholder" in stack.ask(*pasted, expect=2)
        assert "is dismissed" in stack.ask(*pasted[:3], *SIGNED)
    unprefixed = pasted[2].removeprefix(stack.settings.topic_prefix)
    assert "already settled by Night desk" in stack.ask(*pasted[:2], unprefixed, "--by", "x", "--reason", "y")
    assert "no such dead letter" in stack.ask("dead-letters", "dismiss", "closing-prices/9/9", *SIGNED, expect=2)
    has_begun_everywhere = datetime.now(ZoneInfo("America/Chicago")).date() >= today  # OCC's is the last zone
    assert verdicts() == {Verdict.DONE}
    assert verdicts(today) == {Verdict.DONE if has_begun_everywhere else Verdict.TO_COME}
    assert "turned away" not in stack.ask("positions", table, "--day", CUM)
    assert "2024-06-13 is done" in sign_off()

    stack.send(listing(isin=isin(3), venue="MEFF"))  # refused, and the state has nothing of this share
    stack.send(*(close(40, date=day(n)) for n in range(1, 31)), *(adjusted(date=day(n)) for n in range(2, 31)))
    stack.send(*(close(date=day(n), isin=OTHER_ISIN) for n in range(1, 71)))  # more than a backlog keeps
    stack.drain()
    assert "2024-06-13 is done" in (page := sign_off()) and "History has been deleted" not in page
    assert verdicts() == {Verdict.DONE}
    stack.ask("status", "--strict", "--day", CUM)

    replica.stop()
    stack.ask("recover", "--yes")
    assert "no such dead letters" in stack.ask("dead-letters", "list", "--unsettled")
    assert len(stack.events("dead-letters")) == 4

    for partition in range(stack.partitions):
        stack.delete_records("adjustments", partition, -1)
    assert "History has been deleted from adjustments." in sign_off()
    assert "History has been deleted from adjustments." in stack.ask("status", "--day", CUM)


def test_publish_waits_for_a_service_that_is_starting_and_counts_its_successes(stack, tmp_path):
    rows = "".join(f"{OTHER_ISIN},XETR,{day(-n)},50,EUR\n" for n in range(4))
    (more := tmp_path / "more.csv").write_text(f"isin,market,date,price,currency\n{rows}")
    stack.start()
    printed = stack.ask("publish", "--wait", 60, "--strict", RIGHTS, SERIES, CLOSES, more)
    assert "sample-rights is ADJUSTED" in printed and len(re.findall(r"applied +\d+ in all", printed)) == 1
    assert "close of" not in printed
