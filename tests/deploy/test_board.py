"""The board, in headless Chromium."""

import base64
import re
import urllib.request

from selenium.webdriver.common.keys import Keys

from consumer.board.server import serving_board
from consumer.files.load import load
from consumer.settings import Settings
from tests.support import CLOSES, EXAMPLES, RIGHTS, SERIES
from tests.support.browser import MARKUP, await_text, photograph
from tests.support.build import CUM, EX, SPLIT, action, adjusted, chain, close, day, decision, isin, listing, option
from tests.support.processes import free_ports, get


def an_evening():
    held, waiting, wrong, right = ({"isin": isin(number)} for number in range(1, 5))
    closes = [
        close(price, date=day(at), **held)
        for at, price in zip((-6, -3, -2, -1, 0), ("49.7", "50.9", "50.2", "50.4", 5010), strict=True)
    ]
    yield from [action(action_id="special-dividend", **held), *closes, listing(**held)]
    yield from [action(SPLIT, action_id="split", venue="OCC", **waiting)]
    yield from [
        action(action_id="repayment", **wrong),
        close(**wrong),
        listing(**wrong),
        listing(option(strike=33), date=EX, **wrong),
    ]
    yield from [action(action_id="dividend", **right), close(**right), listing(**right), adjusted(**right)]
    yield from load([RIGHTS, SERIES, CLOSES])


def test_it_says_what_is_missing_and_keeps_itself_up_to_date(stack, browser):
    replica = stack.start()
    stack.send(*an_evening())
    stack.drain()
    with serving_board(stack.settings, "127.0.0.1", 0) as address:
        browser.get(address)
        await_text(
            browser,
            "Tonight is not done",
            "5 actions: 1 held · 1 waiting · 1 mismatched",
            "exdate accept special-dividend CLOSE_JUMP",
        )
        while browser.switch_to.active_element.tag_name != "summary":
            browser.switch_to.active_element.send_keys(Keys.TAB)
        browser.switch_to.active_element.send_keys(Keys.ENTER)
        await_text(browser, "Recent closes on XETR", "History")
        assert "12 Jun: 50.4. 13 Jun: 5010." in browser.find_element("css selector", "svg").accessible_name
        marks = browser.find_elements("css selector", "article:first-child .step i")
        assert [(mark.text, mark.accessible_name) for mark in marks[:2]] == [("✓", "done"), ("!", "doubted")]
        photograph(browser, "board")

        stack.send(close("50.1", isin=isin(1), revision=2), listing(isin=isin(2), venue="OCC"))
        stack.send(decision("MISMATCH", isin=isin(3), action_id="repayment", product="OPT", reason=f"{MARKUP}\u202e"))
        # It is still open, and shows the new terms.
        await_text(browser, "Tonight is published, but not yet reconciled", "40 → 32.02")
        assert "special-dividend" in browser.switch_to.active_element.text
        browser.find_element("css selector", "[id$=repayment] summary").click()
        await_text(browser, f"accepted by desk: {MARKUP}\\u202e")
        await_text(browser, "differs; accepted")
        assert browser.find_elements("css selector", "img") == []
        stack.send(adjusted(option(strike="32.02", contract_size="124.9377"), isin=isin(1)))  # 100 / 0.8003992
        stack.send(adjusted(option(strike=20), isin=isin(2), venue="OCC"), *load([EXAMPLES / "series-next-day.csv"]))
        await_text(browser, "Tonight is done")
        photograph(browser, "done")

        replica.stop()
        await_text(browser, "Tonight has an outcome that cannot be known", "NOT RUNNING")
    await_text(browser, "The board does not answer")


def test_it_says_plainly_when_kafka_does_not_answer_and_answers_only_to_localhost(browser):
    with serving_board(
        Settings(bootstrap_servers=f"127.0.0.1:{free_ports(1)[0]}", timeout_seconds=1), "127.0.0.1", 0
    ) as address:
        browser.get(address)
        await_text(browser, "cannot be known", "Kafka does not answer")
        assert get(urllib.request.Request(address, headers={"Host": "example.com"}))[0] == 403
        assert get(urllib.request.Request(address, method="POST"))[0] == 501
        assert get(f"{address}?day=tomorrow")[0] == 400


def test_the_sign_off_is_one_file_that_stays_small_with_500_actions_and_a_long_chain(stack, browser, tmp_path):
    stack.start(EXDATE_TRANSACTION_TIMEOUT_SECONDS=30)
    stack.send(*(message(isin=isin(number)) for number in range(499) for message in (action, close, listing)))
    stack.send(
        action(action_id=MARKUP),
        close(),
        chain(100_000),
        close(51),
        action(action_id="other day", last_cum_date=day(30), ex_date=day(31)),
    )
    stack.drain()
    path = tmp_path / "day.html"
    assert "500 actions. The evening is not done: 1 turned away" in stack.ask("board", "--day", CUM, "--html", path)
    text = path.read_text()
    assert len(text) < 3_000_000 and not re.search(r"<(script|img)|https?:", text)
    browser.get(path.as_uri())
    shown = browser.execute_script("return document.body.innerText")
    assert all(
        part in shown
        for part in (
            f"of {CUM} is not done",
            "100 of 100,000 series",
            "Left out: 99,900 series",
            MARKUP,
            "Signed off by",
        )
    )
    photograph(browser, "sign-off")

    stack.ask("board", "--day", day(30), "--html", path)
    browser.get(path.as_uri())
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
