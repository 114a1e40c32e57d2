"""The docs are true."""

import re
import shlex

import pytest

from consumer.settings import Settings
from tests.support import ROOT
from tests.support.cases import invoke
from tests.support.stack import Stack
from tests.support.surface import metrics

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def sessions(page):
    """Each command in the page's console blocks, with the lines that it is shown to print."""
    for block in re.findall(r"```console\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        for step in block.split("$ exdate ")[1:]:
            command, *shown = step.splitlines()
            yield shlex.split(command), set(shown)


def test_the_readmes_walk_through(broker, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with Stack(broker, tmp_path, partitions=None) as stack:
        for arguments, shown in sessions("README.md"):
            if arguments[0] == "run":
                stack.start()
                continue
            assert shown <= set(stack.exdate(*arguments).stdout.splitlines()), arguments
            if arguments[0] == "publish":
                stack.drain()
        assert stack.events("adjustments")[-1]["status"] == "ADJUSTED"


def test_the_example_of_a_new_venue(monkeypatch):
    monkeypatch.chdir(ROOT)
    ((arguments, shown),) = sessions("docs/rules.md")
    assert shown <= set(invoke(*arguments).stdout.splitlines())


def test_every_setting_and_metric_is_described_as_the_code_has_it():
    page = (ROOT / "docs/settings.md").read_text()
    for name, field in Settings.model_fields.items():
        assert f"| `{name}` | {f'`{field.default}`' if field.default else ''} | {field.description} |" in page
    page = (ROOT / "docs/metrics.md").read_text()
    for name, kind, labels, meaning in metrics():
        assert f"| `{name}` | {kind} | {', '.join(labels)} | {meaning} |" in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
