"""What a mapping can express, on made-up look-alikes of Cboe's, B3's and a broker's files."""

import json
from pathlib import Path

import pytest

from consumer.files import converter, json_rows
from tests.files.test_convert import rows
from tests.support.build import ISIN, OTHER_ISIN
from tests.support.cases import invoke

SHARE = ("--set", f"isin={ISIN}", "--set", "date=2024-06-13")
QUOTES = """
Sample Inc,Last: 51.2,Change: 0.4
"Date: June 13, 2024 at 5:02 PM EDT",Bid: 51.1,Ask: 51.3
Expiration Date,Calls,Bid,Open Interest,Strike,Puts,Bid,Open Interest
Fri Jul 19 2024,SAM240719C00047500,4.1,12,47.50,SAM240719P00047500,0.3,340
Fri Jul 19 2024,SAM1240719C00050000,1.1,5,50.00,SAM1240719P00050000,0.9,6
"""
CHAIN = {
    "timestamp": "2024-06-14 00:10:00",
    "data": {
        "options": [
            {"option": "SAM240719C00047500", "open_interest": 12.0},
            {"option": "SAM240719P00047500", "open_interest": 340.0},
        ]
    },
}
HEAD = [ISIN, "OCC", "SAM", "OPTION", "2024-06-13", "USD"]
CALL_AND_PUT = [
    [*HEAD, "SAM240719C00047500", "2024-07-19", "CALL", "47.5", "100", "12"],
    [*HEAD, "SAM240719P00047500", "2024-07-19", "PUT", "47.5", "100", "340"],
]
CLOSE = [ISIN, "XETR", "2024-06-13", "50.25", "EUR"]
FIXED_WIDTH = r"""
layout = "lines"
keep.record = "01"
parts."#1" = ['(?P<record>00|99).*', '(?P<record>01)(?P<day>\d{8})(?P<name>.{8})(?P<last>\d{7})(?P<isin>.{12})']
"""
PRICES = f"00PRICES\r\n0120240613S, A;M  0005025{ISIN}\r\n\r\n99END\r\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def convert(text, mapping, *options, name="theirs.txt"):
    Path(name).write_text(text if isinstance(text, str) else json.dumps(text))
    return invoke("convert", name, "--mapping", mapping, *options)


def closes(text, keys="", **fields):
    """By a mapping with these keys. A field that is not given is a constant."""
    fields = dict(zip(("isin", "market", "date", "price", "currency"), CLOSE, strict=True)) | fields
    rules = (f"{name} = {rule if ' = ' in rule else repr(rule)}" for name, rule in fields.items())
    Path("mine.toml").write_text("\n".join(['makes = "closes"', keys, "[fields]", *rules]))
    return convert(text, "mine.toml")


def refusal(result):
    assert (result.exit_code, result.stdout) == (2, ""), result.output
    return result.stderr


@pytest.mark.parametrize("text", [QUOTES, QUOTES.replace("Open Interest", "Open Int")])
def test_a_row_of_cboes_table_is_a_call_and_a_put_each_with_its_own_open_interest(text):
    result = convert(text, "cboe-csv", *SHARE)
    assert rows(result) == CALL_AND_PUT
    assert invoke("preview", "-", input=result.stdout).exit_code == 0


def test_an_adjusted_root_is_not_taken_for_100_shares():
    assert "dropped 2 of 4 rows: 2 with adjusted '1'" in convert(QUOTES, "cboe-csv", *SHARE).stderr
    asked = convert(QUOTES, "cboe-csv", *SHARE, "--keep", "adjusted=1", "--set", "contract_size=150")
    assert [(row[2], row[-2]) for row in rows(asked)] == [("SAM1", "150")] * 2


@pytest.mark.parametrize("mapping", ["cboe-csv", "cboe-json"])
def test_an_adjusted_root_that_is_asked_for_needs_its_size(mapping):
    text = QUOTES if mapping == "cboe-csv" else json.dumps(CHAIN).replace("SAM", "SAM1")
    said = refusal(convert(text, mapping, *SHARE, "--keep", "adjusted=1"))
    assert "contract_size: '1' is not in the mapping" in said and "with --set" in said


def test_an_empty_file_has_no_row():
    assert "theirs.txt: has no row to convert" in refusal(convert("\n", "cboe-csv", *SHARE))
    assert "theirs.txt: has no row to convert" in refusal(convert("", "cboe-json", *SHARE))


def test_cboes_json_gives_the_same_and_the_isin_can_be_looked_up_by_a_part():
    Path("isins.csv").write_text(f"symbol,ISIN\nOTHER,{OTHER_ISIN}\nSAM,{ISIN}\n")
    assert rows(convert(CHAIN, "cboe-json", "--lookup", "isins.csv", *SHARE[2:])) == CALL_AND_PUT
    assert "the mapping lacks date" in refusal(convert(CHAIN, "cboe-json", *SHARE[:2]))
    assert "or give isin with --set" in refusal(convert(CHAIN, "cboe-json", *SHARE[2:]))


def test_a_cell_that_fits_no_pattern_is_an_error_with_its_line():
    said = refusal(convert(QUOTES.replace("SAM240719P00047500", "SAM240719P475"), "cboe-csv", *SHARE))
    assert "theirs.txt:5: option: 'SAM240719P475', of 13 characters, fits no pattern" in said


def test_a_fixed_width_line_is_cut_by_a_pattern_and_a_shifted_one_is_refused():
    fields = {"isin": "{isin}", "date": "{day}", "price": '{ from = "{last}", implied_decimals = 2 }'}
    result = closes(PRICES, FIXED_WIDTH, **fields)
    assert rows(result) == [CLOSE] and "dropped 2 of 3 rows" in result.stderr
    assert "theirs.txt:4: #1: ' 99END'" in refusal(closes(PRICES.replace("99", " 99"), FIXED_WIDTH, **fields))


def test_a_row_that_is_dropped_for_a_whole_cell_need_not_fit_the_pattern():
    keys = "drop.kind = 'total'\nparts.quote = 'EUR (?P<both>.*)'\nparts.both = '(?P<last>.*)/.*'"
    assert rows(closes("kind,quote\nshare,EUR 50.25/50.30\ntotal,-\n", keys, price="{last}")) == [CLOSE]


def test_columns_are_found_by_position_with_or_without_a_header():
    fields = {"isin": "{#1}", "price": "{#3}"}
    assert rows(closes(f"{ISIN};a,b,c,d;50,25\n", "layout = 'no-header'\ndelimiter = ';'", **fields)) == [CLOSE]
    assert rows(closes(f"A title\n,,\n{ISIN},x,50.25\n", "layout = 'header'", **fields)) == [CLOSE]
    assert rows(closes([[ISIN, None, 50.25]], "rows = '$'", **fields)) == [CLOSE]
    assert "has no column '#3'; it has 2" in refusal(closes("a,b\n", "layout = 'no-header'", **fields))


@pytest.mark.parametrize("shifted", ["Other, Inc,1,2", "1,2"])
def test_without_a_header_a_row_of_another_width_is_refused(shifted):
    said = refusal(closes(f"Sample,50.25,2\n{shifted}\n", "layout = 'no-header'", price="{#2}"))
    assert "theirs.txt:2: does not fit the first row's 3 columns" in said


def test_of_two_columns_with_one_name_neither_is_guessed():
    assert "has two columns 'Last'; write 'Last#1' or 'Last#2'" in refusal(closes("Last,Last\n1,2\n", price="{Last}"))


def test_a_path_gathers_rows_from_several_lists_and_a_cell_may_lie_outside_them():
    firms = {"A": [{"id": ISIN, "px": {"last": 50.25}}], "B": [{"id": OTHER_ISIN, "px": {"last": 7}}]}
    document = {"days": [{"on": "2024-06-12"}], "firms": firms}
    fields = {"isin": "{id}", "price": "{px.last}", "date": "{$.days.0.on}"}
    assert rows(closes(document, "rows = 'firms.*'", **fields)) == [
        [ISIN, "XETR", "2024-06-12", "50.25", "EUR"],
        [OTHER_ISIN, "XETR", "2024-06-12", "7", "EUR"],
    ]
    assert "such as 'days', 'firms.A', 'firms.B'; give their path" in refusal(closes(document, **fields))
    assert "no 'firm' on the path 'firm.*'; it has 'days', 'firms'" in refusal(closes(document, "rows = 'firm.*'"))
    assert "row 1 is '2024-06-12', and not an object" in refusal(closes(document, "rows = 'days.*.on'", **fields))


def test_broken_json_of_one_object_a_line_names_the_line():
    assert "theirs.txt:3: is not JSON" in refusal(closes('{"p": 1}\n\n{"p": }\n', price="{p}"))


@pytest.mark.parametrize(
    ("time", "date_format", "zone", "day"),
    [  # 1718236800 is 19,887 days of 86,400 seconds: the start of 13 June 2024 in UTC
        (1718236800, "epoch", "UTC", "2024-06-13"),
        (1718236800, "epoch", "America/New_York", "2024-06-12"),
        ("1718217000000", "epoch_ms", "Asia/Kolkata", "2024-06-13"),
        ("2024-06-12 18:30Z", "%Y-%m-%d %H:%M%z", "Asia/Kolkata", "2024-06-13"),
    ],
)
def test_an_instant_is_the_day_that_it_was_in_the_mappings_time_zone(time, date_format, zone, day):
    keys = f"date_format = '{date_format}'\ntimezone = '{zone}'"
    assert rows(closes([{"at": time}], keys, date="{at}"))[0][2] == day


@pytest.mark.parametrize(("time", "unit"), [(1718236800000, "epoch"), (1718236800, "epoch_ms"), ("9" * 99, "epoch")])
def test_an_epoch_in_the_wrong_unit_is_refused(time, unit):
    said = refusal(closes([{"at": time}], f"date_format = '{unit}'\ntimezone = 'UTC'", date="{at}"))
    assert "epoch counts seconds, and epoch_ms milliseconds" in said


@pytest.mark.parametrize(
    ("keys", "price", "says"),
    [
        ("parts.a = '(?P<x>'", "{x}", "is not a regular expression: missing )"),
        ("date_format = 'epoch'", "{a}", "timezone: is missing"),
        ("timezone = 'Mars'", "{a}", "timezone: 'Mars' is not a time zone"),
        ("each = [{ x = '{a}' }, { y = '{a}' }]", "{x}", "must give the same names as the first: x"),
        ("", "{#1}", "layout: is missing"),
        ("", '{ from = "{a}", date_format = "%Y" }', "is only for date and expiry"),
        ("", '{ from = "{a}", implied_decimals = 2 }', "price: '1.5' is not digits alone"),
    ],
)
def test_a_mistake_in_a_mapping_is_named(keys, price, says):
    assert says in refusal(closes("a,b\n1.5,2\n", keys, price=price))


@pytest.mark.parametrize("text", ['<?xml version="1.0"?>\n<a/>', "<rows>\n<row a='1,2'/>\n</rows>", "<!DOCTYPE html>"])
def test_xml_is_named_whatever_the_files_ending(text):
    assert "theirs.txt: is XML or HTML, which exdate does not read" in refusal(closes(text, price="{a}"))


def test_a_header_in_angle_brackets_is_not_xml():
    assert rows(closes("<TICKER>\t<CLOSE>\nSAM\t50.25\n", price="{<CLOSE>}")) == [CLOSE]


def test_the_values_of_all_lines_of_json_are_counted_before_any_is_parsed(monkeypatch):
    monkeypatch.setattr(json_rows, "MOST_JSON_VALUES", 3)
    monkeypatch.delattr(json_rows, "read_json")
    assert "has over 3 values" in refusal(closes('{"a": 1}\n' * 4, price="{a}"))


@pytest.mark.parametrize("depth", [60, 100_000])
def test_deep_json_is_refused(depth):
    assert "is nested too deeply" in refusal(closes('{"a":' * depth + "1" + "}" * depth, price="{a}"))


def test_dropped_rows_do_not_count_against_the_limit(monkeypatch):
    monkeypatch.setattr(converter, "MOST_INPUT_ROWS", 1)
    assert rows(closes("a,b\n1,x\n2,x\n50.25,y\n", "drop.b = 'x'", price="{a}")) == [CLOSE]
    assert "has over 1 rows that are not dropped" in refusal(closes("a,b\n1,x\n2,x\n", price="{a}"))


def test_brackets_in_a_string_are_not_nesting():
    assert rows(closes([{"note": '\\"' + "[{" * 50, "a": 50.25}], price="{a}")) == [CLOSE]


def test_json_whose_rows_share_no_keys_is_not_spread_into_a_huge_table():
    assert "has over 16,384 columns" in refusal(closes([{f"k{n}": n} for n in range(16_385)], price="{k0}"))
    assert "name is over 200 characters" in refusal(closes([{"k" * 201: {"a": 1}}], price="{a}"))
