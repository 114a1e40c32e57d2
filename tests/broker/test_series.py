import csv
import json

from tests.support.build import ISIN, OTHER_ISIN, SPLIT, action, day, listing, option


def test_a_line_is_found_by_any_id_across_a_new_code_and_a_new_isin(stack):
    assert "NOT RUNNING. This may be out of date." in stack.ask("series", ISIN, expect=1)
    stack.start(EXDATE_CHECKS="warn")  # the new id would be held
    renamed = {"products": [{"code": "OPT", "new_code": "OPT1"}], "new_isin": OTHER_ISIN}
    later = {"isin": OTHER_ISIN, "action_id": "b", "last_cum_date": day(2), "ex_date": day(3)}
    halved = option(series_id="C20", strike=20, contract_size=200, version=1)  # the venue gave it another id
    stack.send(action(SPLIT, **renamed), listing(option()))
    stack.drain()
    stack.send(
        action(SPLIT, products=[{"code": "OPT1"}], **later),
        listing(halved, isin=OTHER_ISIN, product="OPT1", date=day(2)),
    )
    stack.drain()

    def terms(*arguments):
        rows = map(json.loads, stack.ask("series", *arguments, "--json").splitlines())
        return [(row["product"], row["series_id"], row["strike"], row["contract_size"]) for row in rows]

    line = [("OPT", "C40", "40", "100"), ("OPT1", "C40", "20", "200"), ("OPT1", "C20", "10", "400")]
    assert terms(ISIN, "C40") == terms(ISIN, "C20") == terms(OTHER_ISIN, "C40") == line
    assert (terms(ISIN), terms(ISIN, "--as-of", day(2)), terms(ISIN, "--as-of", day(0))) == ([line[2]], [line[1]], [])
    (row,) = csv.DictReader(stack.ask("series", OTHER_ISIN, "--csv").splitlines())
    assert (row["isin"], row["since"], row["action_id"]) == (OTHER_ISIN, str(day(3)), "b")
    assert "no action has adjusted a series 'C1'" in stack.ask("series", ISIN, "C1", expect=1)
    assert "CALL at 10, size 400" in stack.ask("exercise", "a", "C40", "--share-price", 15)

    printed = {"code": "OPT1", "new_code": "OPT2", "deliverable": {"cash": "850.85"}}
    last = {"isin": OTHER_ISIN, "action_id": "c", "last_cum_date": day(4), "ex_date": day(5)}
    quartered = option(series_id="C20", strike=10, contract_size=400, version=2)
    stack.send(
        action({"kind": "CONTRACT_CHANGE"}, products=[printed], **last),
        listing(quartered, isin=OTHER_ISIN, product="OPT1", date=day(4)),
    )
    stack.drain()
    assert terms(ISIN, "C40") == [*line, ("OPT2", "C20", "10", "400")]
    due = json.loads(stack.ask("exercise", "a", "C40", "--share-price", 15, "--json"))
    assert due["net_cash"] == "-3149.15"  # 850.85 - 400 × 10


def test_a_symbol_that_passed_to_another_series_finds_both_lines_and_is_exercised_as_it_is_now(stack):
    c80, c40, c20 = (f"XY301220C000{strike}000" for strike in (80, 40, 20))
    stack.start()
    stack.send(action(SPLIT, venue="OCC"), listing(option(c80, 80), option(c40, 40), venue="OCC"))
    stack.drain()
    rows = map(json.loads, stack.ask("series", ISIN, c40, "--json").splitlines())
    assert [row["series_id"] for row in rows] == [c40, c20, c80, c40]
    printed = stack.ask("exercise", "a", c40, "--share-price", 45)
    assert "CALL at 40, size 100" in printed and f"another series, which became {c20}" in printed

    for date, size in ((day(1), 100), (day(2), 110)):
        stack.send(listing(option(c40, 40, contract_size=size), option(c20, 21), venue="OCC", date=date))
    stack.drain()
    for shown in (stack.ask("series", ISIN), stack.ask("exercise", "a", c40, "--share-price", 45)):
        assert "MISMATCH of OPT" in shown and "UNANNOUNCED of OPT" in shown
    earlier = stack.ask("series", ISIN, "--as-of", day(1))
    assert "MISMATCH of OPT" in earlier and "UNANNOUNCED" not in earlier
