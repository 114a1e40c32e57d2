import sys
from decimal import Decimal
from itertools import count

import pytest

from consumer.cli import output


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_progress_on_a_terminal_only(monkeypatch, capsys, terminal):
    monkeypatch.setattr(output.time, "monotonic", count().__next__)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert list(output.with_progress(range(1000), "Sending")) == list(range(1000))
    assert ("Sending" in capsys.readouterr().err) == terminal


def test_csv_defuses_text_but_leaves_a_negative_number_a_number(capsys):
    output.print_csv("abc", [{"a": "-1+2", "b": Decimal("-1.20"), "c": "\t@x"}])
    assert capsys.readouterr().out.splitlines()[1] == ",".join(['"\'-1+2"', '"-1.2"', '"\'\\t@x"'])
