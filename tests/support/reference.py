"""The manual's tables that are made from the code. `make docs` writes them between their markers."""

import json
import re
import warnings
from inspect import cleandoc

import click

import exdate
from consumer.checks.table import CHECKS
from consumer.cli.main import main
from consumer.codec.schemas import Schema, versions_of
from consumer.files.headers import OTHER_NAMES
from consumer.files.tables import COLUMNS
from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import Close, Listing
from consumer.settings import Settings
from tests.support import EXAMPLES, ROOT
from tests.support.surface import metrics

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MARKED = re.compile(r"(<!-- generated: (\w+) ?(.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def code(*names):
    return ", ".join(f"`{name}`" for name in names)


def settings_table():
    fields = Settings.model_fields.items()
    rows = [(code(name), code(field.default) if field.default else "", field.description) for name, field in fields]
    return table(["Setting", "Default", "Meaning"], rows)


def metrics_table():
    rows = [(code(name), kind, ", ".join(labels), meaning) for name, kind, labels, meaning in metrics()]
    return table(["Metric", "Type", "Labels", "Meaning"], rows)


def checks_table(severity):
    header = ["Check", "When", "Remedy", "Holds"][: 3 + (severity == "HOLD")]
    checks = [check for check in CHECKS.values() if check.severity == severity]
    return table(header, [(code(one.name), one.when, one.remedy, one.holds)[: len(header)] for one in checks])


def fields_table(topic):
    def rows(schema, path):
        for part in schema if isinstance(schema, list) else [schema]:
            if isinstance(part, dict) and part["type"] == "array":
                yield from rows(part["items"], path)
            for field in part.get("fields", ()) if isinstance(part, dict) else ():
                default = field.get("default", "needed")
                default = "" if default in (None, [], {}) else {"\0": "0", "False": "false"}.get(str(default), default)
                choices = f" {code(*symbols)}." if (symbols := _symbols(field["type"])) else ""
                yield code(path + field["name"]), str(default), field["doc"] + choices
                yield from rows(field["type"], f"{path}{field['name']}.")

    return table(["Field", "Default", "Meaning"], rows(versions_of(topic)[-1].expanded, ""))


def _symbols(schema):
    parts = schema if isinstance(schema, list) else [schema]
    return [one for part in parts if isinstance(part, dict) for one in part.get("symbols", ()) if one != "UNKNOWN"]


def fingerprints_table():
    """Of the events' schemas. A topic that a version leaves as it was has no file, and no row, for that version."""
    rows = []
    for topic in sorted(ALL_EVENTS):
        for path in [*ROOT.glob(f"schemas/{topic}.avsc"), *sorted(ROOT.glob(f"schemas/v*/{topic}.avsc"))]:
            name, found = path.relative_to(ROOT), Schema(path.read_text()).fingerprint
            number = int.from_bytes(found, "little", signed=True)
            rows.append((f"[{name}](../{name})", code(found.hex()), code(number)))
    return table(["Schema", "Bytes 2 to 9 of a value", "As a signed 64-bit number"], rows)


def columns_table(kind):
    model = {"closes": Close, "series": Listing}[kind]
    rows = [
        (code(name), "yes" * field.is_required(), code(*OTHER_NAMES[model].get(name, ())))
        for name, field in COLUMNS[model].items()
    ]
    return table(["Column", "Needed", "Also known as"], rows)


def commands_table(command=main, path="exdate"):
    if isinstance(command, click.Group):
        return "\n\n".join(commands_table(one, f"{path} {name}") for name, one in sorted(command.commands.items()))
    context = click.Context(command)
    usage = " ".join([path, *(piece for one in command.params for piece in one.get_usage_pieces(context))])
    own = (one for one in command.params if isinstance(one, click.Option) and one.name not in Settings.model_fields)
    rows = [(code(flag.replace("|", "\\|")), text) for flag, text in (one.get_help_record(context) for one in own)]
    return "\n\n".join([f"### {usage}", cleandoc(command.help), *[table(["Flag", "Meaning"], rows)] * bool(rows)])


def sample_table(name):
    """The first event of its kind from the README's evening. A conflicting close gives the dead letter."""
    files = ("rights-issue.yaml", "series.csv", "closes-in-cents.csv", "closes.csv")
    mistaken = name in ("findings", "dead_letters")
    with warnings.catch_warnings(action="ignore", category=exdate.TurnedAway):
        result = exdate.adjust(*(EXAMPLES / file for file in files if mistaken or "cents" not in file))
    return f"```json\n{json.dumps(getattr(result, name)[0].model_dump(mode='json'), indent=2, ensure_ascii=False)}\n```"


def regenerated(text):
    def fill(found):
        return f"{found[1]}{globals()[found[2] + '_table'](*found[3].split())}\n{found[4]}"

    return MARKED.sub(fill, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text()))
