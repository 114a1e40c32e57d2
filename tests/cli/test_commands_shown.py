"""A command that is shown decides nothing until the reader has filled it in."""

import pytest

from consumer.cli.views import print_findings
from consumer.view.history import Dated, histories_of
from tests.support.build import ISIN, Run, action, close, day
from tests.support.cases import invoke


@pytest.mark.parametrize("command", [["accept", "a", "CLOSE_JUMP"], ["dead-letters", "dismiss", "closing-prices/0/0"]])
@pytest.mark.parametrize(("by", "reason"), [("NAME", "TEXT"), ("NAME", "checked"), ("desk", " TEXT"), ("desk", " ")])
def test_a_placeholder_or_a_blank_is_refused_before_kafka_is_asked(command, by, reason):
    result = invoke(*command, "--by", by, "--reason", reason, "--bootstrap-servers", "")
    assert result.exit_code == 2 and f"Invalid value for '--{'by' if by == 'NAME' else 'reason'}'" in result.output


def test_the_correction_is_offered_before_the_acceptance(capsys):
    (held,) = histories_of(map(Dated, Run(close(50, date=day(-1)), action(), close(5000)).events)).values()
    print_findings(held)
    printed = capsys.readouterr().out
    assert printed.index(f"exdate show a --isin {ISIN}") < printed.index("publish --correct") < printed.index("accept")
