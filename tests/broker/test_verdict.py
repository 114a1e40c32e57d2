"""`status` and the board judge the same actions."""

from consumer.board.refresher import Refresher
from tests.support.build import CUM, OTHER_ISIN, action, close, day, isin, listing, option


def test_a_day_keeps_its_moved_action_and_the_board_knows_what_no_listing_can_reconcile(stack):
    stack.start()
    stack.send(action(action_id="moved"), close(), listing())
    stack.send(action(isin=isin(1)), close(isin=isin(1)), listing(isin=isin(1)))
    expiring = listing(option(expiry=day(2)), isin=OTHER_ISIN)
    stack.send(action(isin=OTHER_ISIN, ex_date=day(4)), close(isin=OTHER_ISIN), expiring)
    stack.drain()
    stack.send(action(action_id="moved", revision=2, last_cum_date=day(40), ex_date=day(41)))
    stack.drain()
    assert "moved" in stack.ask("status", "--strict", "--day", CUM)
    assert "moved" in stack.ask("status", "--strict", "--day", day(40), expect=1)
    assert "2062-06-13 has not yet happened" in stack.ask("status", "--strict", "--day", "2062-06-13", expect=1)
    assert Refresher(stack.settings).look().given_up == {(OTHER_ISIN, "a")}
