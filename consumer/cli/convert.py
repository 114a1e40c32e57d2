"""`exdate convert`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from consumer.cli.options import files_argument
from consumer.cli.output import complain, print_csv
from consumer.files.converter import Converter
from consumer.files.mapping import SHIPPED, Mapping, Rule, load_mapping
from consumer.files.tables import COLUMNS
from consumer.files.tidy import Spelling
from consumer.messages.errors import a_few, quoted
from consumer.messages.inputs import AnyInput, Listing
from consumer.messages.positions import AccountPosition


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"{quoted(text)} lacks an = between the name and the value")
    return name.strip(), value


@click.command()
@files_argument
@click.option("--mapping", "name", required=True, metavar="NAME_OR_TOML", help=f"{', '.join(SHIPPED)}, or a file.")
@click.option("--set", "constants", type=_pair, multiple=True, metavar="FIELD=VALUE", help="In place of the mapping's.")
@click.option("--keep", type=_pair, multiple=True, metavar="COLUMN=VALUE", help="Only the rows that have it.")
@click.option("--lookup", type=click.Path(path_type=Path), metavar="FILE", help="The mapping's second table.")
def convert(
    files: Sequence[Path],
    spelling: Spelling,
    name: str,
    constants: Sequence[tuple[str, str]],
    keep: Sequence[tuple[str, str]],
    lookup: Path | None,
) -> None:
    """Print an exchange's or a vendor's table as exdate's own CSV, for `preview -` or `publish -`.

    A file is CSV, fixed-width text, JSON or .xlsx, also zipped or gzipped. Nothing is printed unless every row is valid
    or dropped.
    """
    given = load_mapping(name)
    mapping = _overridden(given, dict(constants), keep)
    if mapping.looked_up and not lookup:
        fields = ", ".join(name for name, rule in mapping.fields.items() if rule.looked_up)
        raise click.UsageError(f"the mapping needs a second table: name it with --lookup, or give {fields} with --set")
    converter = Converter(mapping, spelling, complain, lookup)
    messages = converter.convert(files)
    if given.looked_up and not mapping.looked_up and len(converter.keys_seen) > 1:
        shares = a_few(sorted(converter.keys_seen))
        raise click.UsageError(f"--set would give {shares} the same value; use --lookup, or choose one with --keep")
    if mapping.makes == "positions":
        names = [field for field in AccountPosition._fields if field in (*mapping.fields, "contracts")]
    else:
        names = [field for field in COLUMNS[mapping.model] if field in mapping.fields]
    print_csv(names, (row for message in messages for row in _rows(message)))


def _overridden(mapping: Mapping, constants: dict[str, str], keep: Sequence[tuple[str, str]]) -> Mapping:
    if unknown := [name for name in constants if not mapping.made.has(name)]:
        raise click.UsageError(f"--set: {quoted(min(unknown))} is not a field of {mapping.makes}")
    fields = mapping.fields | {name: Rule.model_validate({"from": value}) for name, value in constants.items()}
    if absent := [name for name in mapping.made.required if name not in fields]:
        raise click.UsageError(f"the mapping lacks {', '.join(absent)}; add it there, or give it with --set")
    kept = {column: [value for other, value in keep if other == column] for column, _ in keep}
    return mapping.model_copy(update={"fields": fields, "keep": mapping.keep | kept})


def _rows(made: AnyInput | AccountPosition) -> Iterable[dict[str, object]]:
    if isinstance(made, AccountPosition):
        return [made._asdict()]
    return (dict(made) | dict(one) for one in made.series) if isinstance(made, Listing) else [dict(made)]
