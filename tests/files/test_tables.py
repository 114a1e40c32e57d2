"""CSV as people save it."""

from datetime import date
from decimal import Decimal

import pytest

from consumer.files.entries import InvalidFiles
from consumer.files.load import load
from consumer.files.tidy import Spelling
from tests.support.build import ISIN, close, future, listing, option

HEADER = "isin,market,date,price,currency"
SERIES = "isin,venue,product,type,date,currency,series_id,expiry,right,strike,contract_size,open_interest,flex"
OPT, FUT = f"{ISIN},EUREX,OPT,OPTION,2024-06-13,EUR", f"{ISIN},EUREX,FUT,FUTURE,2024-06-13,EUR"


@pytest.fixture
def read(tmp_path):
    def read(*lines, saved_as="utf-8", **spelling):
        (tmp_path / "in.csv").write_text("\r\n".join(lines), encoding=saved_as, newline="")
        try:
            return load([tmp_path / "in.csv"], Spelling(**spelling))
        except InvalidFiles as error:
            return [f"{problem.line}: {problem.message}" for problem in error.problems]

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "windows-1252"])
@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, f'{ISIN},XETR,2024-06-13,"1,234.50",EUR'],
        [
            "Schlusskurse für Juni",
            "",
            "ISIN; Market ;Date;Price;Currency;Börse",
            f"{ISIN};xetr;13.06.2024;1.234,5;eur;ü",
        ],
        ["price\tisin\tmarket\tdate\tcurrency", "\t\t\t\t", f" 1 234,50 \t{ISIN.lower()}\tXETR\t6/13/2024\tEUR", ""],
        ["sep=;", HEADER.replace(",", ";"), f"{ISIN};XETR;2024-06-13 00:00:00;1'234.5;EUR;;"],
    ],
)
def test_any_of_these_is_the_same_close(read, lines, encoding):
    assert read(*lines, saved_as=encoding) == [close("1234.5")]


def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(read):
    lines = HEADER, f'{ISIN},XETR,03/04/2024,"1,234",EUR'
    assert read(*lines) == [
        "2: date: '03/04/2024' could be 2024-04-03 or 2024-03-04; settle it with --date-order dmy or --date-order mdy",
        "2: price: '1,234' could be 1234 or 1.234; settle it with --decimal-mark point or --decimal-mark comma",
    ]
    assert read(*lines, date_order="mdy", decimal_mark="comma") == [close("1.234", date=date(2024, 3, 4))]


def test_other_rows_settle_it_unless_they_disagree(read):
    lines = HEADER, f'{ISIN},XETR,03/04/2024,"1,234",EUR', f"{ISIN},XETR,13/04/2024,7.5,EUR"
    assert read(*lines)[0] == close(1234, date=date(2024, 4, 3))
    assert len(read(*lines, f'{ISIN},XETR,04/14/2024,"7,5",EUR')) == 2


def test_a_point_is_a_decimal_point_only_where_commas_delimit(read):
    assert read(HEADER, f"{ISIN},XETR,2024-06-13,1.234,EUR")[0].price == Decimal("1.234")
    assert "could be" in read(HEADER.replace(",", ";"), f"{ISIN};XETR;2024-06-13;1.234;EUR")[0]


def test_rows_are_grouped_into_listings(read):
    rows = (
        f"{OPT},A,2030-12-20,c,40,100,1,",
        f"{FUT},F1,2030-12-20,,,100,1,no",
        f"{OPT},007,2030-12-20,Put,40,100,1,YES",
    )
    assert read(SERIES, *rows) == [
        listing(option("A"), option("007", right="PUT", flex=True)),
        listing(future(settlement_price=None)),
    ]


def test_every_error_is_reported_at_once_with_its_line(read):
    rows = [
        f"{OPT},A,2030-12-20,CALL,forty,100,1,",
        f"{OPT},B,2030-02-30,CALL,40,100,1.5,",
        f"{OPT},C,2030-12-20,CALL,40",
    ]
    rows += [f"{OPT.replace('EUR', 'USD').replace('USDEX', 'EUREX')},D,2030-12-20,CALL,-1,100,1,"]
    assert [error.split(": ")[:2] for error in read(SERIES, *rows)] == [
        ["2", "strike"],
        ["3", "expiry"],
        ["3", "open_interest"],
        ["4", "has 10 cells, and the header has 13"],
        ["5", "currency"],
        ["5", "strike"],
    ]


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ([f"{HEADER},revison", f"{ISIN},XETR,2024-06-13,50,EUR,2"], "'revison' looks like a misspelling"),
        ([f"{HEADER},Price"], "price: there are two such columns"),
        (["isin,market,date,price"], "currency: there is no such column"),
        ([HEADER, f"{ISIN},XETR,2024-06-13,50,25,EUR"], "has 6 cells"),
        ([HEADER, f"{ISIN},XETR,2024-06-13,50,gbp"], "could be pounds or pence"),
        ([HEADER, f"{ISIN},XETR,13.06.24,50,EUR"], "with the year in full"),
        ([f"{HEADER},note", f'{ISIN},XETR,2024-06-13,50,EUR,"a', f"{ISIN},XETR,2024-06-12,50,EUR,b"], "not closed"),
        ([HEADER], "holds no action, close or listing"),
        ([""], "holds no action, close or listing"),
        ([HEADER, f"{ISIN},XETR,2024-06-13,1e999999999,EUR"], "has an exponent of over three digits"),
        (["a,b", "1,2"], "has no header row"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(read, lines, says):
    assert says in read(*lines)[0]


def test_another_code_page_is_not_taken_for_windows_1252(read):
    lines = SERIES, f"{OPT},Юпд,2030-12-20,CALL,40,100,1,"
    assert "name its --encoding" in read(*lines, saved_as="cp1251")[0]
    assert read(*lines, saved_as="cp1251", encoding="cp1251") == [listing(option("Юпд"))]
