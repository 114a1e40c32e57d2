"""The scenarios in tests/cases, and how to hold events against their expectations."""

import csv
import json
from decimal import Decimal, InvalidOperation
from functools import reduce

from click.testing import CliRunner

from consumer.cli.main import main
from tests.support import ROOT

CASES = sorted((ROOT / "tests/cases").rglob("*.json"))


def invoke(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def preview(*arguments, **options):
    result = invoke("preview", "--json", *arguments, **options)
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def positions(rows, path, folder):
    with (folder / "positions.csv").open("w") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    lines = invoke("positions", "--json", folder / "positions.csv", path).stdout.splitlines()
    return [{"topic": "positions", "value": json.loads(line)} for line in lines]


def assert_expected(lines, expectations):
    for rule in expectations:
        events = [line["value"] for line in lines if line["topic"] == rule["topic"]]
        events = [event for event in events if not _differences(event, rule.get("where", {}))]
        assert len(events) == rule.get("count", len(events)), rule
        if "last" in rule:
            assert events, rule
            assert not _differences(events[-1], rule["last"]), rule


def _differences(event, wanted):
    actual = {path: reduce(_part, path.split("."), event) for path in wanted}
    return {path: value for path, value in actual.items() if not _agrees(value, wanted[path])}


def _part(value, name):
    return value[int(name) if isinstance(value, list) else name]


def _agrees(value, wanted):
    if wanted == "*":
        return bool(value)
    try:
        return Decimal(value) == Decimal(wanted) if type(value) is type(wanted) is str else value == wanted
    except InvalidOperation:
        return value == wanted
