"""Everyday slips, through `preview`."""

import json

import pytest

from tests.support import CLOSES, MISTAKES, RIGHTS, SERIES
from tests.support.cases import invoke, preview


def test_preview_never_calls_input_valid_that_it_turns_away():
    files = [MISTAKES / "calls.csv", MISTAKES / "puts-and-future.csv"]
    result = invoke("preview", *files)
    assert result.exit_code == 0 and "1 of 3 messages would be turned away" in result.output
    assert "are valid" not in result.output and invoke("preview", "--strict", *files).exit_code == 1


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ([RIGHTS, SERIES, CLOSES], 0),
        ([RIGHTS, SERIES], 1),
        ([RIGHTS, "--today", "2024-06-12"], 0),
        ([MISTAKES / "omits-future.yaml", SERIES, CLOSES], 1),
        ([RIGHTS, MISTAKES / "strike-3-decimals.csv", CLOSES], 1),
    ],
)
def test_strict_fails_unless_all_is_well(arguments, code):
    assert invoke("preview", "--strict", *arguments).exit_code == code


def test_a_status_or_a_version_under_another_header_is_read_and_said():
    result = invoke("preview", RIGHTS, SERIES, MISTAKES / "close-price-status.csv")
    assert "is WAITING" in result.stdout and "column 'price_status' is read as status" in result.stderr
    assert "2 -> 3" in invoke("preview", RIGHTS, MISTAKES / "series-version-number.csv", CLOSES).stdout


def test_everyday_headers_are_understood_and_other_columns_are_named():
    assert preview(RIGHTS, SERIES, MISTAKES / "vendor-headers.csv") == preview(RIGHTS, SERIES, CLOSES)
    result = invoke(
        "preview", "-", input="ISIN,MIC,Date,Close,Adj Close,Ccy,Volume\nDE000SAMPLE7,XETR,2024-06-13,50,46,EUR,7\n"
    )
    assert result.stderr == "-:1: ignored columns: 'Adj Close', 'Volume'\n"


def test_only_dates_with_one_reading_are_understood_and_no_error_shows_a_pattern():
    lines = invoke("preview", MISTAKES / "excel-dates.csv").stderr.splitlines()
    assert [line.split(":")[1:3] for line in lines] == [["4", " date"], ["5", " market"], ["5", " currency"]]
    assert not any(sign in line for line in lines for sign in "^[{")
    in_utc = "isin,market,date,price,currency\nDE000SAMPLE7,XETR,2024-06-12T22:00:00Z,50,EUR\n"
    assert "could be the next day" in invoke("preview", "-", input=in_utc).stderr


@pytest.mark.parametrize(
    ("name", "says"), [("tab-indent.yaml", ":13: has a tab"), ("nbsp.yaml", "has a no-break space")]
)
def test_a_blank_that_is_no_space_is_named(name, says):
    assert says in invoke("preview", MISTAKES / name).stderr


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("{1:F01BANKDEFFAXXX0000000000}{2:I564BANKGB2LXXXXN}{4:\n:16R:GENL\n:22F::CAEV//RHTS\n-}", "MT564"),
        ('<?xml version="1.0"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:seev.031.001.13"/>', "seev.031"),
    ],
)
def test_a_custodians_message_is_recognised(text, name):
    error = invoke("preview", "-", input=text).stderr
    assert name in error and "lacks the derivatives venue, the products and the last cum day" in error


def test_rulebooks_lists_each_venues_dates_and_methods():
    rows = [" ".join(line.split()) for line in invoke("rulebooks").stdout.splitlines()]
    assert "EUREX to 2025-11-13 CLOSE_OUT for CASH_TAKEOVER; else RATIO" in rows
    assert any(row.startswith("NSE all") and "SUBTRACT for SPECIAL_DIVIDEND" in row for row in rows)
    assert len({json.loads(line)["venue"] for line in invoke("rulebooks", "--json").stdout.splitlines()}) == 8
