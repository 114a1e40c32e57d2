"""The `exdate` command. It exits with 2 if a file, a flag or a setting is wrong, and with 1 on any other failure."""

import sys
from io import TextIOWrapper
from typing import Any

import click

from consumer.cli import (
    accept,
    board,
    convert,
    dead_letters,
    demo,
    exercise,
    explain,
    notice,
    positions,
    preview,
    publish,
    recover,
    replay,
    report,
    rulebooks,
    run,
    series,
    status,
    tail,
    topics,
)
from consumer.cli.output import complain
from consumer.codec.framing import RegistryUnavailable, SchemaRejected
from consumer.files.entries import InvalidFiles
from consumer.service.errors import Aborted, CannotContinue, Unreachable
from consumer.settings import SettingsError


class _Exdate(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InvalidFiles as error:
            for problem in error.problems:
                complain(problem)
            ctx.exit(2)
        except SettingsError as error:
            complain(f"Error: {error}")
            ctx.exit(2)
        except (Aborted, CannotContinue, Unreachable, RegistryUnavailable, SchemaRejected) as error:
            complain(f"Error: {error}")
            ctx.exit(1)


@click.group(cls=_Exdate, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package_name="exdate", prog_name="exdate")
def main() -> None:
    """Adjust listed options and futures for corporate actions."""
    if isinstance(sys.stdout, TextIOWrapper):  # a character that the terminal lacks must not cut a report short
        sys.stdout.reconfigure(errors="backslashreplace")


for command in (
    run.run,
    demo.demo,
    preview.preview,
    replay.replay,
    publish.publish,
    tail.tail,
    topics.topics,
    recover.recover,
    status.status,
    explain.explain,
    report.report,
    series.series,
    positions.positions,
    exercise.exercise,
    dead_letters.dead_letters,
    accept.accept,
    notice.show,
    notice.withdraw,
    rulebooks.rulebooks,
    board.board,
    convert.convert,
):
    main.add_command(command)
