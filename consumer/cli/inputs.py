"""Reading the files that `preview`, `replay` and `publish` are given."""

import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from consumer.cli.output import complain, with_progress
from consumer.files.entries import Progress
from consumer.files.load import load
from consumer.files.rulebooks import latest_date
from consumer.files.tidy import Spelling
from consumer.join.admit import check
from consumer.messages.inputs import AnyInput
from consumer.rules.rulebook import Rulebooks


def read_inputs(
    files: Sequence[Path],
    spelling: Spelling,
    rulebooks: Rulebooks,
    today: date | None = None,
    progress: Progress = with_progress,
) -> list[AnyInput]:
    """Whatever the service would refuse without looking at its state is an error in the file."""
    day = today or latest_date(rulebooks, int(time.time()))
    return load(files, spelling, lambda message: check(message, rulebooks, day), progress, complain)
