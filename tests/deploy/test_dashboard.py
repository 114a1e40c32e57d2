"""What the dashboard's panels show for given samples, with `promtool test rules`."""

import json
from itertools import pairwise, product

import pytest
import yaml

from consumer.messages.events import STATUSES
from tests.support import ROOT
from tests.support.processes import call

PANELS = {one["title"]: one for one in json.loads((ROOT / "helm/files/dashboard.json").read_text())["panels"]}
STATS = [panel for panel in PANELS.values() if panel["type"] == "stat"]
NOW = 600
CALM = {
    "partitions{}": 2,
    'last_progress_timestamp_seconds{partition="0"}': NOW,
    'actions{status="HELD"}': 0,
    'actions{status="WAITING"}': 0,
    "next_deadline_timestamp_seconds{}": 40 * 86400,
    "dead_letters_total{}": 0,
    'open_findings{check="CLOSE_JUMP",severity="HOLD"}': 0,
    'open_findings{check="MISMATCH",severity="WARN"}': 0,
    'open_findings{check="EX_PRICE",severity="WARN"}': 0,
    "checks_hold{}": 1,
}
"""What the replica of one partition of two reports."""
OTHER_PARTITION = 'last_progress_timestamp_seconds{partition="1"}'


@pytest.fixture
def expect(tmp_path):
    def run(samples, values):
        """Each expression gives its one value, or with None no sample."""
        series = [
            {"series": "exdate_" + name.replace("{", '{job="exdate",'), "values": f"{value}x10"}
            for name, value in samples.items()
        ]
        checks = [
            {
                "expr": f"sum({expression})".replace("$job", "exdate").replace("$namespace", ""),
                "eval_time": f"{NOW}s",
                "exp_samples": [] if value is None else [{"labels": "{}", "value": value}],
            }
            for expression, value in values.items()
        ]
        test = {"interval": "1m", "input_series": series, "promql_expr_test": checks}
        (tmp_path / "test.yaml").write_text(yaml.safe_dump({"tests": [test]}))
        assert "SUCCESS" in call("promtool", "test", "rules", tmp_path / "test.yaml")

    return run


def shown(title):
    return PANELS[title]["targets"][0]["expr"]


def steps(panel):
    return panel["fieldConfig"]["defaults"]["thresholds"]["steps"]


def green(panel):
    """An expression that is 1 while the panel is green."""
    bands = pairwise([*steps(panel), {"value": "Inf"}])
    ((low, high),) = [(step["value"] or 0, above["value"]) for step, above in bands if step["color"] == "green"]
    return f"count(({shown(panel['title'])}) >= {low} < {high})"


def test_no_panel_is_green_without_a_value():
    """Grafana paints such a panel in the colour of its first step."""
    assert [panel["title"] for panel in STATS if steps(panel)[0]["color"] == "green"] == []


def test_every_panel_is_green_on_a_calm_that_all_partitions_report(expect):
    expect(CALM | {OTHER_PARTITION: NOW}, dict.fromkeys(map(green, STATS), 1))


@pytest.mark.parametrize("samples", [{}, CALM, CALM | {OTHER_PARTITION: 0}], ids=["down", "not scraped", "stalled"])
def test_no_panel_is_green_while_a_partition_is_unknown(expect, samples):
    expect(samples, dict.fromkeys(map(green, STATS)))


def test_trouble_that_is_known_shows_although_a_partition_is_unknown(expect):
    trouble = {'actions{status="HELD"}': 1, "next_deadline_timestamp_seconds{}": NOW - 5}
    expect(CALM | trouble, {shown("Tonight"): 2, shown("Held"): 1, shown("Next deadline in"): -5})


def test_two_actions_have_two_entries_in_the_legend(expect):
    samples = {f'actions{{venue="{venue}",status="{status}"}}': 0 for venue, status in product("ABCDEFGH", STATUSES)}
    samples |= {'actions{venue="A",status="HELD"}': 1, 'actions{venue="B",status="WAITING"}': 1}
    expect(samples, {f"count({shown('Open actions')})": 2})


def test_no_green_text_reads_like_a_hold():
    mappings = [one for panel in STATS for one in panel["fieldConfig"]["defaults"].get("mappings", ())]
    texts = [option["text"] for mapping in mappings for option in mapping["options"].values()]
    assert texts and not any("hold" in text.lower() for text in texts)
