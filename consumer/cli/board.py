"""`exdate board`."""

import signal
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from threading import Event

import click

from consumer.cli.options import DAY, READING, settings_options
from consumer.cli.output import say
from consumer.desk.archive import Archive
from consumer.settings import Settings, SettingsError
from consumer.view.verdict import Verdict


@click.command()
@click.option("--day", type=DAY, metavar="DATE", help="Only this last cum day.")
@click.option("--html", type=click.Path(dir_okay=False, path_type=Path), help="Write the page to this file, and stop.")
@click.option("--host", default="127.0.0.1", show_default=True, help="Where to listen. The board has no login.")
@click.option("--port", type=click.IntRange(0, 65535), default=9465, show_default=True, help="0 takes a free one.")
@settings_options(*READING, "rulebooks", "deadline_time")
def board(day: datetime | None, html: Path | None, host: str, port: int, settings: Settings) -> None:
    """Serve a read-only page that says whether tonight is done, and if not, what is missing."""
    from consumer.board import pages, refresher, server  # Jinja is slow to import, and no other command needs it

    if html:
        evening = pages.evening_of(refresher.Refresher(settings).look(), day and day.date())
        try:
            html.write_text(pages.sign_off(evening, Archive(settings)), encoding="utf-8")
        except OSError as error:
            raise SettingsError(f"{html} cannot be written: {error.strerror}") from None
        verdict, count = evening.verdict, len(evening.histories)
        why = f": {', '.join(evening.lacks)}." if evening.lacks else "."
        why += f" {evening.sight.gap or evening.sight.vitals}" if verdict is Verdict.UNKNOWN else ""
        why += f" {evening.feed_caveat}" if evening.feed_caveat else ""
        say(f"Wrote {html}, with {count} action{'s' * (count != 1)}. {verdict.value.format('The evening')}{why}")
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with server.serving_board(settings, host, port, day and day.date()) as address, suppress(KeyboardInterrupt):
        say(f"The board is at {address} until Ctrl-C.")
        Event().wait()
