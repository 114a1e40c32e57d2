"""`exdate convert`, on made-up look-alikes of NSE's files."""

import csv
import gzip
import json
import zipfile
from pathlib import Path

import pytest

from tests.files.test_sources import workbook
from tests.support.build import ISIN, OTHER_ISIN, SPLIT, action
from tests.support.cases import invoke

CASH = f"""TradDt,FinInstrmTp,ISIN,TckrSymb,SctySrs,ClsPric,LastPric
2024-06-13,STK,{ISIN},SAM,BL,1439.80,1439.80
2024-06-13,STK,{ISIN},SAM,EQ,1420.70,1423.70
2024-06-13,STK,{OTHER_ISIN},SAM,N1,99.10,99.10
"""
DERIVATIVES = """TradDt,FinInstrmTp,FinInstrmId,ISIN,TckrSymb,XpryDt,StrkPric,OptnTp,SttlmPric,OpnIntrst,NewBrdLotQty
2024-06-13,STO,1001,,SAM,2024-07-25,1400.00,CE,55.05,1250,125
2024-06-13,IDO,1002,,INDEX,2024-07-25,23000.00,PE,80.00,500,25
2024-06-13,STF,1003,,SAM,2024-07-25,,,1431.10,0,125
"""
SERIES = [
    [ISIN, "NSE", "SAM-OPT", "OPTION", "2024-06-13", "INR", "1001", "2024-07-25", "CALL", "1400", "125", "10", "55.05"],
    [ISIN, "NSE", "SAM-FUT", "FUTURE", "2024-06-13", "INR", "1003", "2024-07-25", "", "", "125", "0", "1431.1"],
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cash.csv").write_text(CASH)


def series(text, *options, name="fo.csv"):
    if text is not None:
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return invoke("convert", name, "--mapping", "nse-derivatives", *options or ("--lookup", "cash.csv"))


def rows(result):
    assert result.exit_code == 0, result.output
    return list(csv.reader(result.stdout.splitlines()))[1:]


def test_a_block_deal_is_not_the_close_and_dropped_rows_are_counted():
    result = invoke("convert", "cash.csv", "--mapping", "nse-cash")
    assert rows(result) == [[ISIN, "XNSE", "2024-06-13", "1420.7", "INR"]]
    assert result.stderr == "cash.csv: dropped 2 of 3 rows: 1 with SctySrs 'BL', 1 with SctySrs 'N1'\n"


def test_symbols_are_looked_up_and_preview_reads_the_result():
    result = series(DERIVATIVES)
    assert rows(result) == SERIES == rows(series(DERIVATIVES, "--set", f"isin={ISIN}"))
    assert "All 2 messages are valid" in invoke("preview", "-", input=result.stdout).output


def test_json_workbooks_and_archives_give_the_same(tmp_path):
    records = list(csv.DictReader(DERIVATIVES.splitlines()))
    assert rows(series(json.dumps({"status": "ok", "data": records}), name="fo.json")) == SERIES
    assert rows(series("\n".join(map(json.dumps, records)), name="fo.jsonl")) == SERIES
    assert rows(series(gzip.compress(DERIVATIVES.encode()), name="fo.csv.gz")) == SERIES
    workbook(tmp_path / "fo.xlsx", today=[["A title"], *csv.reader(DERIVATIVES.splitlines())])
    with zipfile.ZipFile("fo.zip", "w") as archive:
        archive.write("fo.xlsx")
    assert rows(series(None, name="fo.zip")) == SERIES


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        (",CE,", ",CA,", "fo.csv:2: right: 'CA' is not in the mapping, which has 'CE', 'PE', ''"),
        ("1003,,SAM", "1003,,NEW", "fo.csv:4: isin: the look-up table has nothing for 'NEW'"),
        ("1400.00", "-", "fo.csv:2: strike: '-' is not a number"),
        ("XpryDt", "Expiry", "fo.csv:1: has no column 'XpryDt'"),
        ("1250,125", "1250,0", "fo.csv:2: open_interest: would be divided by 0"),
    ],
)
def test_what_cannot_be_mapped_is_an_error_with_its_line_and_nothing_is_printed(old, new, says):
    result = series(DERIVATIVES.replace(old, new))
    assert (result.exit_code, result.stdout) == (2, "") and says in result.stderr


def test_one_isin_is_not_set_for_two_symbols():
    both = DERIVATIVES.replace("1003,,SAM", "1003,,NEW")
    assert "would give NEW, SAM the same value" in series(both, "--set", f"isin={ISIN}").stderr
    assert rows(series(both, "--set", f"isin={ISIN}", "--keep", "TckrSymb=SAM")) == SERIES[:1]


def test_two_closes_of_one_day_are_refused():
    result = invoke("convert", "cash.csv", "--mapping", "nse-cash", "--keep", "SctySrs=EQ", "--keep", "SctySrs=BL")
    assert result.exit_code == 2 and f"cash.csv:3: is a second close of {ISIN}" in result.stderr


def test_an_id_that_a_spreadsheet_would_run_stays_text_and_comes_back_as_it_was():
    printed = series(DERIVATIVES.replace("1001", "=1+1")).stdout
    split = action(SPLIT, venue="NSE", products=[{"code": "SAM-OPT"}])
    Path("split.json").write_text(split.model_dump_json())
    assert '"\'=1+1"' in printed and "  =1+1  " in invoke("preview", "split.json", "-", input=printed).stdout


def test_a_mappings_own_mistakes_are_named(tmp_path):
    (tmp_path / "mine.toml").write_text('makes = "closes"\n[fields]\nclose = "{Last}"\n')
    assert "fields.close: is not a field of closes" in invoke("convert", "cash.csv", "--mapping", "mine.toml").stderr
    shipped = "cboe-csv, cboe-json, nse-cash, nse-derivatives"
    assert f"nor one of {shipped}" in invoke("convert", "cash.csv", "--mapping", "nse").stderr
