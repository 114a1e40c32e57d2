import csv
import json

import pytest

from tests.support import CLOSES, EXAMPLES, RIGHTS, SERIES
from tests.support.cases import invoke

POSITIONS, EVENING = EXAMPLES / "positions.csv", (RIGHTS, SERIES, CLOSES)


def rows(*arguments):
    return [json.loads(line) for line in invoke("positions", "--json", *arguments).stdout.splitlines()]


def table(tmp_path, text, name="held.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        "Client;Product Code;Series;Qty;Avg Price\nA;SAM;SAM-C-48;(10);3,00\n",
        "Positions of Thursday\n\naccount\tproduct\tseries_id\tlong\tshort\ttrade_price\nA\tSAM\tSAM-C-48\t2\t12\t3\n",
        "account,product,series_id,contracts,trade_price\nA,SAM,SAM-C-48,10-,3\n",
    ],
)
def test_a_table_is_read_as_people_write_it(tmp_path, text):
    (row,) = rows(table(tmp_path, text), *EVENING)
    assert (row["new_contracts"], row["trade_price"]) == ("-10", "2.75999879")  # 300 / 108.6957


def test_every_wrong_row_is_named_and_nothing_is_printed(tmp_path):
    held = table(tmp_path, "account,product,series_id,contracts\nA,SAM,SAM-C-48,1.5\n,SAM,X,1\nA,SAM,X,\n")
    result = invoke("positions", held, *EVENING)
    assert (result.exit_code, result.stdout) == (2, "")
    assert [line.split(":")[1:3] for line in result.stderr.splitlines()] == [
        ["2", " contracts"], ["3", " account"], ["4", " contracts"],
    ]  # fmt: skip


def test_strict_fails_while_the_action_waits_and_a_formula_stays_text(tmp_path):
    held = table(tmp_path, "account,product,series_id,contracts\n=1+1,SAM,SAM-C-48,-1\n")
    waiting = invoke("positions", "--strict", "--csv", held, RIGHTS, SERIES)
    (row,) = csv.DictReader(waiting.stdout.splitlines())
    assert (waiting.exit_code, row["account"], row["contracts"], row["status"]) == (1, "'=1+1", "-1", "NOT_READY")
    assert invoke("positions", "--strict", held, *EVENING).exit_code == 0


def test_against_gives_only_what_a_correction_changed(tmp_path):
    booked = table(tmp_path, invoke("positions", "--csv", POSITIONS, *EVENING).stdout, "booked.csv")
    assert rows(POSITIONS, *EVENING, "--against", booked) == []
    changed = rows(POSITIONS, RIGHTS, SERIES, EXAMPLES / "closes-corrected.csv", "--against", booked)
    # The factor is now 0.925, so the future is 2 × 108.1081 × 46.6385, in place of 10,084.00443696.
    assert [(row["strike"], row["margin_base"]) for row in changed] == [("44.4", None)] * 2 + [(None, "-0.00519326")]


def test_indicative_rows_say_so():
    row = rows(POSITIONS, RIGHTS, SERIES, "--indicative", "--close", 48)[0]
    assert (row["strike"], row["indicative"], row["indicative_from"]) == ("44.4", True, "2024-06-13")
    assert "INDICATIVE, from 2024-06-13. Positions" in invoke("positions", POSITIONS, *EVENING, "--indicative").stdout


def test_convert_makes_positions_of_another_layout(tmp_path):
    theirs = table(tmp_path, "Acct,Root,Sym,Side,Lots\nA,SAM,SAM-C-48,S,4\n")
    mapping = 'makes = "positions"\n[fields]\naccount = "{Acct}"\nproduct = "{Root}"\nseries_id = "{Sym}"\n'
    mapping += 'contracts = {from = "{Side}", map = {B = "{Lots}", S = "-{Lots}"}}\n'
    converted = invoke("convert", theirs, "--mapping", table(tmp_path, mapping, "theirs.toml")).stdout
    assert rows(table(tmp_path, converted), *EVENING)[0]["new_contracts"] == "-4"


def test_a_day_from_kafka_gives_the_rows_of_its_files(stack):
    stack.start().ready()
    stack.ask("publish", *EVENING)
    printed = stack.ask("positions", POSITIONS, "--day", "2024-06-13", "--json", "--strict")
    assert list(map(json.loads, printed.splitlines())) == rows(POSITIONS, *EVENING)
