"""`positions` never gives rows in silence that exdate's own data puts in doubt."""

import pytest

from tests.support.build import CUM, OTHER_ISIN, action, adjusted, close, day, decision, listing, option
from tests.support.cases import invoke

WRONG = adjusted(option(strike=33, contract_size=125))
EARLY = close(date=day(-3)), listing(date=day(-3))


@pytest.fixture
def held(tmp_path):
    (path := tmp_path / "held.csv").write_text("account,product,series_id,contracts\nA,OPT,C40,1\n")
    return path


@pytest.fixture
def positions(tmp_path, held):
    def run(*given):
        flags, files = [one for one in given if isinstance(one, str)], []
        for number, message in enumerate(one for one in given if not isinstance(one, str)):
            files.append(tmp_path / f"{number}.json")
            files[-1].write_text(message.model_dump_json(exclude_defaults=False))
        return invoke("positions", held, *files, "--strict", "--day", CUM, *flags)

    return run


def test_a_mismatch_is_a_doubt_until_it_is_accepted(positions):
    result = positions(action(), close(), listing(), WRONG)
    assert result.exit_code == 1 and "MISMATCH of OPT" in result.stderr
    assert positions(action(), close(), listing(), WRONG, decision("MISMATCH", product="OPT")).exit_code == 0


def test_a_change_with_no_notice_is_a_doubt_until_the_notice_comes(positions):
    result = positions(listing(), adjusted())
    assert result.exit_code == 1 and "UNANNOUNCED of OPT" in result.stderr
    assert positions(listing(), adjusted(), close(), action()).exit_code == 0


@pytest.mark.parametrize(("listed_after", "exit_code"), [(0, 0), (5, 1), (6, 0)])
def test_a_change_with_no_notice_counts_if_it_may_be_that_nights(positions, listed_after, exit_code):
    assert positions(listing(date=day(-1)), adjusted(date=day(listed_after))).exit_code == exit_code


def test_a_finding_on_a_product_that_nobody_holds_is_no_doubt(positions):
    assert positions(listing(product="OTHER"), adjusted(product="OTHER")).exit_code == 0


def test_cash_that_is_not_known_is_not_called_none(positions):
    assert "There is no cash to book" not in positions(action(), listing()).stdout


def test_indicative_positions_say_that_an_earlier_action_is_left_out(positions):
    earlier = action(action_id="b", last_cum_date=day(-2), ex_date=day(-1))
    result = positions(action(), earlier, *EARLY, "--indicative")
    assert result.exit_code == 1 and "Action a: these terms leave out action b" in result.stderr
    assert positions(action(), *EARLY, "--indicative").exit_code == 0


def test_one_close_is_not_tried_on_two_shares(positions):
    other = action(isin=OTHER_ISIN, products=[{"code": "OTHER"}])
    result = positions(action(), other, *EARLY, "--indicative", "--close", "48")
    assert result.exit_code == 2 and "--close is one price" in result.stderr


def test_indicative_positions_do_not_guess_whose_product_code_it_is(positions):
    result = positions(action(), close(date=day(-3)), listing(date=day(-2)), listing(isin=OTHER_ISIN), "--indicative")
    assert result.exit_code == 2 and "add the column isin" in result.stderr


def test_kafka_gives_the_same_doubts(stack, held):
    replica = stack.start()
    stack.send(listing(), adjusted(), action(isin=OTHER_ISIN, last_cum_date=day(7), ex_date=day(8)))
    stack.drain()
    assert "UNANNOUNCED of OPT" in stack.ask("positions", held, "--day", CUM, "--strict", expect=1)
    assert "add the column isin" in stack.ask("positions", held, "--day", day(7), "--indicative", expect=2)
    replica.stop()
    assert "The service is" in stack.ask("positions", held, "--day", day(8), "--indicative", "--strict", expect=1)
