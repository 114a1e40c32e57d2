"""The commands that the board offers, and the decisions that its sign-off lists."""

import shlex

import click
import pytest

from consumer.board.decisions import decisions_of
from consumer.board.remedies import Remedies
from consumer.checks.table import CHECKS
from consumer.cli.main import main
from consumer.desk.refused_inputs import Letter
from consumer.join.policy import Policy
from consumer.messages.errors import REASONS
from consumer.messages.events import DeadLetter, Position
from consumer.settings import Settings
from consumer.view.history import Dated, histories_of
from tests.support.build import ISIN, Run, action, close, day, decision, listing


def history_of(run):
    (history,) = histories_of(map(Dated, run.events)).values()
    return history


def parsed(line):
    """The parameters as exdate's own parser reads them."""
    command, words = main, shlex.split(line.split(" | ")[-1].split(" > ")[0])[1:]
    while isinstance(command, click.Group):
        command = command.get_command(click.Context(command), words.pop(0))
    return command.make_context("exdate", [{"NAME": "Ann", "TEXT": "seen"}.get(word, word) for word in words]).params


@pytest.mark.parametrize("name", ["a", "-it's $(odd)"])
def test_each_command_is_one_that_exdate_takes_and_names_the_boards_cluster(name, tmp_path):
    (config := tmp_path / "client config").touch()
    ours = {"bootstrap_servers": "a:1,b:2", "topic_prefix": "-p.", "registry_url": "http://registry"}
    remedies = Remedies(Settings(**ours, group_id="g", client_config=config, rulebooks=tmp_path))
    held = history_of(Run(action(action_id=name), close(date=day(-1)), close(5000)))
    finding, source = held.open_findings[0], Position(topic="-p.corporate-actions", partition=0, offset=1)
    offered = [remedies.all_letters(), *remedies.for_missing(held)]
    offered += remedies.for_missing(history_of(Run(action(action_id=name, status="ANNOUNCED"))))
    for check in (check for check, rule in CHECKS.items() if not rule.informs):
        offered += remedies.for_finding(finding.model_copy(update={"check": check}), held.latest)
    for reason in REASONS:
        letter = DeadLetter.model_construct(reason=reason, source=source, isin=ISIN, action_id=name)
        offered += remedies.for_letter(Letter(letter, "corporate-actions", None, {}))
    for command in {remedies.all_series(held.latest), *(remedy.command for remedy in offered)}:
        read = parsed(command)
        assert ours.items() <= read.items() and read["client_config"] == str(config), command
        assert (read.get("action", name), read.get("group_id", "g")) == (name, "g"), command


def test_a_registrys_password_stays_off_the_page():
    assert "registry" not in Remedies(Settings(registry_url="https://me:secret@registry")).all_letters().command


def test_an_approval_is_listed_with_who_gave_it_and_overrides_nothing():
    run = Run(action(), close(date=day(-1)), close(5000), listing(), policy=Policy(approval=True))
    run.feed(decision("APPROVAL", by="Ann"), decision("CLOSE_JUMP", by="Bo"), close(50, revision=2))
    listed = [(one.what, one.by, one.overrides) for one in decisions_of([history_of(run)], [])]
    assert listed == [("Approved", "Ann", False), ("Hold overridden", "Bo", True)]
