"""Working with the board, in headless Chromium: its commands, long chains, outages and a phone."""

import os
import re
import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from consumer.board.server import serving_board
from consumer.desk.live_state import LiveState
from consumer.kafka.cluster import Cluster, Denied
from consumer.service.errors import Unreachable
from tests.support.browser import MARKUP, await_text, photograph
from tests.support.build import CUM, EX, action, chain, close, day, isin, listing
from tests.support.processes import get, until
from tests.support.stack import Stack

LONG, CENTS, NO_CLOSE, CONFLICT, TAKEN, OVERRIDDEN, DATED, NEWCOMER = ({"isin": isin(n)} for n in range(11, 19))


@pytest.fixture(scope="module")
def desk(broker, tmp_path_factory):
    """One stack and board for the tests below. Each changes only a share of its own."""
    offer = {"kind": "TAKEOVER", "held": 5, "offered": 2, "cash": "7.5", "other_close": 100}
    with Stack(broker, tmp_path_factory.mktemp("desk")) as stack:
        stack.start()
        stack.send(action(action_id="long", **LONG), close(**LONG), chain(5000, **LONG))
        for name, share in (("in cents", CENTS), ("-jump", OVERRIDDEN)):
            stack.send(action(action_id=name, **share), close(date=day(-1), **share))
            stack.send(close(5000, **share), listing(**share))
        stack.send(action(action_id="no-close", **NO_CLOSE), listing(**NO_CLOSE))
        stack.send(close(**CONFLICT), close(51, **CONFLICT), close(52, **CONFLICT))
        stack.send(action(offer, action_id="offer", new_isin=isin(99), **TAKEN), close(**TAKEN), listing(**TAKEN))
        stack.send(action(action_id="dated", ex_date=day(60), **DATED))
        stack.drain()
        with serving_board(stack.settings, "127.0.0.1", 0) as stack.board:
            yield stack


def visit(browser, address, width=1240):
    size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(address)
    await_text(browser, "As of" if address.startswith("http") else "Sign-off")


def part(browser, share, selector):
    found = until(lambda: browser.find_elements("css selector", f"[id^={share['isin']}] {selector}"), selector)
    return found[0]


def open_chain(browser):
    part(browser, LONG, "summary").click()
    await_text(browser, "1 to 100 of 5,000 series", "History")


def copied(browser, within):
    """The commands there, each as its button puts it on the clipboard when the Tab key has reached it."""
    browser.execute_cdp_cmd(
        "Browser.grantPermissions", {"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]}
    )
    commands = []
    for button in browser.find_elements("css selector", f"{within} .copy"):
        until(
            lambda b=button: (
                browser.switch_to.active_element == b or ActionChains(browser).send_keys(Keys.TAB).perform()
            ),
            "Tab",
        )
        button.send_keys(Keys.ENTER)
        until(lambda b=button: b.text == "Copied", "the copy")
        commands.append(browser.execute_script("return navigator.clipboard.readText()"))
    return commands


def paste(desk, command, **filled):
    """Into a shell that has no EXDATE_* variable. It gives the exit code."""
    for placeholder, value in filled.items():
        command = command.replace(placeholder, value)
    script = f'exdate() {{ "{sys.executable}" -m consumer "$@"; }}; {command}'
    bare = {name: value for name, value in os.environ.items() if not name.startswith("EXDATE_")}
    return subprocess.run(["sh", "-c", script], env=bare, cwd=desk.folder, timeout=120).returncode


def test_the_correction_comes_before_accepting_and_neither_works_until_it_is_filled_in(desk, browser):
    visit(browser, desk.board)
    photograph(browser, "wide")
    correct, accept = copied(browser, f"[id^={CENTS['isin']}]")
    assert "publish --correct" in correct and "accept 'in cents' CLOSE_JUMP" in accept
    assert (paste(desk, correct), paste(desk, accept)) == (2, 2)
    assert paste(desk, correct, PRICE="50") == 0
    until(lambda: "factor 0.8 " in part(browser, CENTS, "summary").text, "the factor")


def test_a_missing_close_has_a_command_that_lacks_only_the_price(desk, browser):
    visit(browser, desk.board)
    await_text(browser, f"{NO_CLOSE['isin']},XETR,{CUM},PRICE,EUR")
    (send,) = copied(browser, f"[id^={NO_CLOSE['isin']}]")
    assert paste(desk, send, PRICE="40") == 0
    until(lambda: "factor 0.75 " in part(browser, NO_CLOSE, "summary").text, "the factor")


def test_a_doubted_notice_can_be_fetched_edited_and_sent(desk, browser):
    visit(browser, desk.board)
    fetch, send, _ = copied(browser, f"[id^={DATED['isin']}] li:first-child")
    assert paste(desk, fetch) == 0
    notice = desk.folder / "notice.yaml"
    notice.write_text(notice.read_text().replace(str(day(60)), str(EX)))
    assert paste(desk, send) == 0
    until(lambda: "WAITING" in part(browser, DATED, "summary").text, "the hold to go")


def test_the_sign_off_has_its_date_and_every_decision_on_its_first_page(desk, browser, tmp_path):
    visit(browser, desk.board)
    _, dismiss = copied(browser, "#letters li:first-child")
    _, accept = copied(browser, f"[id^={OVERRIDDEN['isin']}]")
    assert paste(desk, dismiss, NAME="Ann", TEXT="'50 is right'") == 0
    assert paste(desk, accept, NAME="Bo", TEXT="'a bid came'") == 0
    days = [datetime.now(ZoneInfo("Europe/Berlin")).date()]
    desk.ask("board", "--html", tmp_path / "day.html")
    days.append(datetime.now(ZoneInfo("Europe/Berlin")).date())
    visit(browser, (tmp_path / "day.html").as_uri())
    photograph(browser, "decisions")
    assert any(f"The evening of {one}" in browser.find_element("css selector", "h1").text for one in days)
    overridden, dismissed = (row.text for row in browser.find_elements("css selector", "#verdict + * tbody tr"))
    assert overridden.endswith(f"Hold overridden CLOSE_JUMP: -jump, {OVERRIDDEN['isin']} Bo a bid came")
    assert re.fullmatch("Dismissed .* was turned away as CONFLICT Ann 50 is right", dismissed)
    assert "Hold overridden: CLOSE_JUMP accepted by Bo" in part(browser, OVERRIDDEN, ".needs").text
    assert "The other 4,900 are left out" in part(browser, LONG, ".details").text


def test_any_series_of_a_long_chain_can_be_found_and_all_downloaded(desk, browser):
    visit(browser, desk.board)
    open_chain(browser)
    part(browser, LONG, "[data-step='1']").send_keys(Keys.ENTER)
    await_text(browser, "101 to 200 of 5,000 series")
    assert "11 → 8.8" in part(browser, LONG, ".series tbody tr").text  # ten series have each strike
    photograph(browser, "chain")
    part(browser, LONG, "[name=find]").send_keys("call c4999")
    await_text(browser, "1 to 1 of 1 that match, among 5,000 series", "C4999", "500 → 400")
    part(browser, LONG, "[name=find]").send_keys(MARKUP)
    await_text(browser, "None of 5,000 series matches")
    status, table = get(part(browser, LONG, ".chain a").get_attribute("href"))
    assert (status, len(table.splitlines())) == (200, 5001)
    assert table.splitlines() == desk.ask("report", "long", "--csv").splitlines()


def test_details_give_a_takeovers_offer_and_recover_from_an_outage(desk, browser, monkeypatch):
    def unreachable(*_):
        raise Unreachable("no broker answers")

    visit(browser, desk.board)
    with monkeypatch.context() as outage:
        outage.setattr(Cluster, "starts", unreachable)
        part(browser, TAKEN, "summary").click()
        await_text(browser, "This cannot be shown now", "Kafka does not answer")
    await_text(
        browser, "for 5 shares held, 2 shares of the bidder at 100 EUR, and 7.5 EUR in cash", "Tonight is not done"
    )


def test_details_say_so_when_the_notice_cannot_be_read(desk, browser, monkeypatch):
    def denied(*_):
        raise Denied("Kafka denies access to the state")

    visit(browser, desk.board)
    monkeypatch.setattr(LiveState, "of", denied)
    part(browser, LONG, "summary").click()
    await_text(browser, "The notice cannot be read: Kafka denies access to the state", "Workings")


def test_another_actions_arrival_leaves_the_readers_place_and_focus(desk, browser):
    visit(browser, desk.board)
    open_chain(browser)
    table = part(browser, LONG, ".scrolls")
    browser.execute_script("arguments[0].focus(); arguments[0].scrollTop = 700; scrollBy(0, 5)", table)
    place = "return [document.activeElement, arguments[0].scrollTop, arguments[0].getBoundingClientRect().top]"
    _, _, top = browser.execute_script(place, table)
    desk.send(action(action_id="newcomer", **NEWCOMER))
    assert part(browser, NEWCOMER, "summary").location["y"] < table.location["y"]
    assert browser.execute_script(place, table) == [table, 700, pytest.approx(top, abs=1)]


def test_tonight_leads_to_tonight_on_a_board_of_one_day(desk, browser):
    with serving_board(desk.settings, "127.0.0.1", 0, day(-100)) as address:
        visit(browser, address)
        await_text(browser, f"The evening of {day(-100)}")
        browser.find_element("link text", "Tonight").click()
        await_text(browser, "Tonight is not done")


def test_on_a_phone_no_heading_breaks_inside_a_word_and_the_series_id_stays_in_view(desk, browser):
    visit(browser, desk.board, width=390)
    photograph(browser, "narrow")
    open_chain(browser)
    broken = """return [...document.querySelectorAll("h1, h2, h3, thead th, dt, summary b")].flatMap((heading) => {
        const text = heading.lastChild, range = new Range();
        return [...(text?.data ?? "").matchAll(/\\w+/g)].filter((word) => {
          range.setStart(text, word.index), range.setEnd(text, word.index + word[0].length);
          return range.getClientRects().length > 1;
        }).map(String);
    })"""
    assert browser.execute_script(broken) == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    table, name = part(browser, LONG, ".scrolls"), part(browser, LONG, ".series tbody th")
    assert browser.execute_script(
        "arguments[0].scrollIntoView(); arguments[0].scrollLeft = 999; return arguments[0].scrollLeft", table
    )
    assert (name.text, name.location["x"]) == ("C0", table.location["x"])
    photograph(browser, "narrow-chain")
