"""The docs are true."""

import doctest
import re
import shlex

import pytest

import exdate
from consumer.files.mapping import Lookup, Mapping, Rule
from consumer.rules.rulebook import Rulebook
from tests.support import CLOSES, EXAMPLES, RIGHTS, ROOT, SERIES
from tests.support.cases import invoke
from tests.support.reference import PAGES, regenerated
from tests.support.stack import Stack


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


def sessions(page):
    """Each command in the page's console blocks, with the lines that it is shown to print."""
    for block in re.findall(r"```console\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        for step in block.split("$ exdate ")[1:]:
            command, *shown = step.splitlines()
            yield shlex.split(command), shown


def assert_shows(output, shown):
    """The page may wrap a line."""
    for line in shown:
        assert " ".join(line.split()) in " ".join(output.split()), output


@pytest.mark.parametrize(("page", "end"), [("README.md", "ADJUSTED"), ("docs/corrections.md", "WITHDRAWN")])
def test_the_walk_throughs(broker, tmp_path, page, end):
    with Stack(broker, tmp_path, partitions=None if page == "README.md" else 3) as stack:
        if page != "README.md":
            stack.start().ready()
        for arguments, shown in sessions(page):
            if arguments[0] == "run":
                stack.start().ready()
                continue
            output = stack.ask(*(tmp_path / one if one.endswith(".html") else one for one in arguments))
            assert_shows(output.replace(stack.settings.topic_prefix, "").replace(f"{tmp_path}/", ""), shown)
        assert stack.events("adjustments")[-1]["status"] == end


@pytest.mark.parametrize(
    "page",
    [
        "docs/rulebooks.md",
        "docs/converting.md",
        "docs/notices.md",
        "docs/indicative.md",
        "docs/positions.md",
        "docs/replay.md",
    ],
)
def test_the_commands_that_need_no_broker(page, tmp_path, monkeypatch):
    for folder in ("docs", "consumer"):  # what a page writes must not end up in the checkout
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    steps = list(sessions(page))
    assert steps
    for arguments, shown in steps:
        if arguments[-2:-1] == [">"]:
            (tmp_path / arguments[-1]).write_text(invoke(*arguments[:-2]).stdout)
        else:
            assert_shows(invoke(*arguments).output, shown)


def test_the_mapping_that_is_built_step_by_step_is_the_example():
    steps = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/converting.md").read_text(), re.DOTALL)
    assert sorted("".join(steps).split()) == sorted((EXAMPLES / "price-list.toml").read_text().split())


def test_the_examples_of_the_api(stack, monkeypatch):
    stack.start()
    stack.ask("publish", RIGHTS, SERIES, CLOSES)
    stack.drain()
    for name in ("EXDATE_BOOTSTRAP_SERVERS", "EXDATE_TOPIC_PREFIX"):
        monkeypatch.setenv(name, stack.environment[name])
    text = (ROOT / "docs/api.md").read_text()
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, "api.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed
    assert [name for name in exdate.__all__ if not re.search(rf"\b{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_tables_are_current(page):
    assert regenerated(page.read_text()) == page.read_text(), "run `make docs`"


@pytest.mark.parametrize(("page", "models"), [("rulebooks.md", [Rulebook]), ("converting.md", [Mapping, Rule, Lookup])])
def test_every_key_is_explained(page, models):
    text = (ROOT / "docs" / page).read_text()
    keys = [field.alias or name for model in models for name, field in model.model_fields.items()]
    assert [key for key in keys if not re.search(rf"^\| [^|]*`([\w.]+\.)?{key}`", text, re.MULTILINE)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
