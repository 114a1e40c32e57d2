"""`status` and the board judge the same actions."""

from consumer.board.refresher import Refresher
from consumer.kafka import topics
from tests.support.build import CUM, ISIN, OTHER_ISIN, action, close, day, isin, listing, option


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


def test_an_open_board_forgets_the_evening_of_topics_that_were_made_again(stack):
    replica = stack.start()
    stack.send(action(), close(), listing())
    stack.drain()
    replica.stop()
    board = Refresher(stack.settings)
    assert list(board.look().histories) == [(ISIN, "a")]

    stack.recreate(*topics.EVERY)
    assert board.look().histories == {}
    stack.start()
    stack.send(action())
    stack.drain()
    assert board.look().histories[ISIN, "a"].latest.status == "WAITING"
