"""Notices, scenarios and rulebooks."""

from decimal import Decimal

import pytest

from consumer.files.load import load
from tests.support import ROOT
from tests.support.build import ISIN
from tests.support.cases import invoke

NOTICE = (ROOT / "docs/examples/rights-issue.yaml").read_text()
RULEBOOK = (ROOT / "docs/examples/rulebooks/euronext-amsterdam.toml").read_text()
CLOSE = f'"isin": "{ISIN}", "market": "XETR", "date": "2024-06-13", "currency": "EUR"'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text)
        return (tmp_path / name).relative_to(tmp_path)

    return save


def errors(*arguments):
    result = invoke("preview", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr.splitlines()


@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
def test_a_bare_number_never_passes_through_a_float(saved, name):
    (message,) = load([saved(name, f'{{"messages": [{{"close": {{{CLOSE}, "price": 123456789012.0123456789}}}}]}}')])
    assert message.price == Decimal("123456789012.0123456789")


@pytest.mark.parametrize("code", ["NO", "010", "1e3", "2024-01-01"])
def test_yaml_does_not_reinterpret_a_code(saved, code):
    (message,) = load([saved("a.yaml", NOTICE.replace("code: SAM\n", f"code: {code}\n"))])
    assert message.products[0].code == code


def test_errors_name_file_line_and_field_all_at_once(saved):
    wrong = NOTICE.replace("dividend_disadvantage", "dividend_disadvantge").replace(ISIN, "DE000SAMPLE8")
    scenario = f'{{"messages": [\n{{"close": {{{CLOSE},\n"price": -1}}}},\n{{"clse": {{}}}}]}}'
    assert errors(saved("a.yaml", wrong), saved("b.json", scenario), "c.csv") == [
        "a.yaml:6: isin: 'DE000SAMPLE8' is not an ISIN: its country code or check digit is wrong",
        "a.yaml:17: terms.dividend_disadvantge: is not a known field here; check its spelling",
        "b.json:3: messages[0].close.price: Input should be greater than 0, not '-1'",
        "b.json:4: messages[1]: should be an action, a close or a listing, with its fields under it",
        "c.csv: cannot be read: No such file or directory",
    ]


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("a.yaml", NOTICE + "venue: IDEM\n", "a.yaml:24: is not YAML: 'venue' is given twice"),
        ("a.yaml", NOTICE + "Venue: IDEM\n", "venue: is given twice"),
        ("a.yaml", NOTICE.replace("price: 30", "price: 30,000"), "--decimal-mark"),
        ("a.yaml", NOTICE.replace("RIGHTS_ISSUE", "RIGHTS"), "a.yaml:13: terms.kind: 'RIGHTS' is not one of"),
        ("a.yaml", NOTICE.replace("ex_date: 2024-06-14", ""), "ex_date: is needed once the action is CONFIRMED"),
        ("a.yaml", NOTICE + "fx_rate: [1]\n", "fx_rate:"),
        ("a.yaml", NOTICE + "published_factr:\n", "published_factr: is not a known field"),
        ("a.yaml", "a: [", "is not YAML"),
        ("a.yaml", "", "holds no action"),
        ("a.json", "", "holds no action"),
        ("a.json", '{"mess', "is not JSON: Unterminated string starting at column 2"),
        ("a.json", '{\n"messages": [,]}', "a.json:2: is not JSON"),
        ("a.json", f'{{{CLOSE}, "price": 1, "price": 2}}', "'price' is given twice"),
        ("a.json", f'{{{CLOSE}, "price": NaN}}', "price: 'NaN' is not a number"),
        ("a.json", f'{{{CLOSE}, "price": 1e999999}}', "more than 12 digits"),
        ("a.json", f'{{{CLOSE}, "price": 1, "revision": true}}', "revision:"),
        ("a.json", f'{{{CLOSE.replace("2024", "2190")}, "price": 1}}', "date: 2190-06-13 is in the future"),
        ("a.json", f'{{{CLOSE}, "price": 1, "\\u001b[2J": 1}}', r"\x1b[2j: is not a known field"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(saved, name, text, says):
    assert says in errors(saved(name, text))[0]


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("factor_decimals", "factor_decimal", "factor_decimals: is missing"),
        ("Europe/Amsterdam", "Amsterdam", "timezone: 'Amsterdam' is not a zone"),
        ("= 5", "= five", "is not TOML"),
    ],
)
def test_a_bad_rulebook_is_refused_with_its_cause(saved, old, new, says):
    saved("venue.toml", RULEBOOK.replace(old, new))
    assert errors(saved("a.yaml", NOTICE), "--rulebooks", ".")[0].startswith(f"venue.toml: {says}")
