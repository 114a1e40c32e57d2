"""Alerts and dashboard, with Prometheus's own tools."""

import json
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import yaml

from tests.support import ROOT
from tests.support.build import OTHER_ISIN, action, close, day, listing
from tests.support.processes import call, free_ports, get, until

ALERTS_FILE, UNIT_TESTS = ROOT / "helm/files/alerts.yaml", Path(__file__).with_name("alerts.test.yaml")
RULES = yaml.safe_load(ALERTS_FILE.read_text())["groups"][0]["rules"]
ALERTS = {rule["alert"]: rule for rule in RULES}
PANELS = json.loads((ROOT / "helm/files/dashboard.json").read_text())["panels"]


def test_alerts_pass_their_unit_tests():
    assert "SUCCESS" in call("promtool", "test", "rules", UNIT_TESTS)
    assert [name for name in ALERTS if name not in UNIT_TESTS.read_text()] == []


def test_each_alert_has_a_runbook_entry_with_commands():
    entries = dict(entry.split("\n", 1) for entry in (ROOT / "docs/runbook.md").read_text().split("\n## "))
    for rule in RULES:
        name = rule["alert"]
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"
        assert rule["annotations"]["runbook_url"] == rule["annotations"]["runbook"]
        assert "```" in entries[name]


def test_every_panel_keeps_to_one_namespace():
    expressions = [target["expr"] for panel in PANELS for target in panel.get("targets", ())]
    assert expressions and all(one.count("$job") == one.count("$namespace") > 0 for one in expressions)


def test_a_real_prometheus_answers_every_panel_and_alert(stack, tmp_path):
    replica, (port,) = stack.start().ready(), free_ports(1)
    assert call("promtool", "check", "metrics", input=replica.get("/metrics")[1]) == ""
    config = yaml.safe_load(yaml.safe_load((ROOT / "compose.yaml").read_text())["configs"]["prometheus"]["content"])
    config |= {"global": {"scrape_interval": "500ms"}, "rule_files": [str(ALERTS_FILE)]}
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [
        f"127.0.0.1:{replica.await_log('starting')['http_port']}"
    ]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))

    def query(expression):
        expression = expression.replace("$job", "exdate").replace("$namespace", "").replace("$__rate_interval", "1m")
        status, text = get(f"http://127.0.0.1:{port}/api/v1/query?{urlencode({'query': expression})}")
        assert status in (200, 503, None), text
        return [found["value"][1] for found in json.loads(text)["data"]["result"]] if status == 200 else []

    def firing():
        return {rule["alert"] for rule in RULES if query(rule["expr"])}

    panels = {panel["title"]: [target["expr"] for target in panel.get("targets", ())] for panel in PANELS}
    command = ["prometheus", "--config.file=prometheus.yml", f"--web.listen-address=127.0.0.1:{port}"]
    command += ["--storage.tsdb.path=data"]  # Debian's build would use the machine's store, old samples and all
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as prometheus:
        try:
            until(lambda: query(panels["Tonight"][0]) == ["0"], "the first scrape")
            assert firing() == set()
            stack.send(close())
            until(lambda: query(panels["Tonight"][0]) == ["0.5"], "a silent feed")
            stack.send(action(), listing(), close(45, revision=2), close(7, revision=2))
            stack.send(action(isin=OTHER_ISIN), close(50, isin=OTHER_ISIN), close(5, isin=OTHER_ISIN, date=day(-1)))
            stack.send(listing(date=day(1)), close(5, date=day(1)))
            expected = {"AdjustmentOverdue", "AdjustmentHeld", "CorrectedAfterPublishing", "DeadLetters"}
            expected |= {"CheckHolds", "Mismatch", "WarningUnacknowledged", "Unreconciled", "FeedSilent"}
            until(lambda: firing() == {f"Exdate{name}" for name in expected}, firing)
            assert (query(panels["Tonight"][0]), query(panels["Held"][0])) == (["2"], ["1"])
            for title, expressions in panels.items():
                assert all(query(expression) not in ([], ["NaN"]) for expression in expressions), title
            for name in ("PartitionStalled", "PartitionsUnreported", "Lagging", "RepeatedAborts"):
                assert query(ALERTS[f"Exdate{name}"]["expr"].rpartition(">")[0]), name  # quiet, but it has data
            for name in ("AdjustmentOverdue", "Unreconciled", "Mismatch"):
                naming = ALERTS[f"Exdate{name}"]["annotations"]["actions"].split("`")[1]
                assert query(naming.replace("%q", '"EUREX"')), name
            replica.stop()
            until(lambda: "ExdateDown" in firing(), firing)
        finally:
            prometheus.kill()
