"""The scenarios in cases/: five notices, Eurex's published results, and behaviour over time."""

import json
import random

import pytest

from tests.support.cases import CASES, assert_expected, invoke, positions, preview


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case(path, tmp_path):
    case = json.loads(path.read_text())
    if "refused" in case:
        result = invoke("preview", path)
        assert result.exit_code == 2 and case["refused"] in result.stderr
        return
    if "positions" in case:
        assert_expected(positions(case["positions"], path, tmp_path), case["expect"])
        return
    assert_expected(preview(path, env=case.get("settings")), case["expect"])
    for seed in range(3 if case.get("any_order") else 0):
        messages = case["messages"] * 2
        random.Random(seed).shuffle(messages)
        (tmp_path / "shuffled.json").write_text(json.dumps({"messages": messages}))
        assert_expected(preview(tmp_path / "shuffled.json", env=case.get("settings")), case["expect"])


def test_published_results_name_their_source():
    published = [json.loads(path.read_text()) for path in CASES if path.parent.name == "published"]
    assert len(published) == 32 and all(case["source"] for case in published)
