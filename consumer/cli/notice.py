"""`exdate show` and `exdate withdraw`: the notice as the service holds it."""

import click
import yaml

from consumer.cli.options import READING, isin_option, settings_options, wait_option
from consumer.cli.output import complain, print_command, say
from consumer.cli.sending import rehearse_live, send
from consumer.desk.archive import Archive
from consumer.desk.live_state import LiveState
from consumer.desk.vitals import vitals_of
from consumer.join.keys import ActionKey
from consumer.join.records import revised
from consumer.messages.inputs import Action
from consumer.service.errors import CannotContinue
from consumer.settings import Settings
from consumer.view.commands import TO_SIGN, command


class _AsText(yaml.SafeDumper):
    """Our reader takes every value as text, so only what it would take for null needs quotes."""

    yaml_implicit_resolvers = {
        start: [(tag, pattern) for tag, pattern in resolvers if tag.endswith("null")]
        for start, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


for _kind in (int, bool):
    _AsText.add_representer(_kind, lambda dumper, value: dumper.represent_str(str(value).lower()))


@click.command()
@click.argument("action")
@isin_option
@settings_options(*READING)
def show(action: str, isin: str | None, settings: Settings) -> None:
    """Print ACTION's current notice as YAML, ready to edit and to send with `publish --correct`."""
    archive = Archive(settings)
    notice = _current(archive, LiveState(archive.cluster, with_series=False), action, isin)
    fields = {"action_id": action, "revision": notice.revision} | notice.model_dump(mode="json", exclude_defaults=True)
    is_plain = notice.model_dump_json().isprintable()
    click.echo("# Edit this, and send it with `exdate publish --correct FILE`, which takes the next revision.")
    click.echo(yaml.dump(fields, Dumper=_AsText, sort_keys=False, allow_unicode=is_plain), nl=False)
    if not (vitals := vitals_of(archive.cluster)).is_well:
        complain(f"{vitals} There may be a later revision.")


@click.command()
@click.argument("action")
@click.option("--yes", is_flag=True, help="Do not ask.")
@isin_option
@wait_option
@settings_options(*READING, "rulebooks")
def withdraw(action: str, yes: bool, isin: str | None, wait: float, settings: Settings) -> None:
    """Take ACTION back. It shows what would be reversed, and asks first."""
    archive = Archive(settings)
    notice = _current(archive, state := LiveState(archive.cluster), action, isin)
    if notice.status == "WITHDRAWN":
        say(f"Action {action} is withdrawn already.")
        return
    withdrawal = revised(notice, status="WITHDRAWN", revision=notice.revision + 1)
    (receipt,) = rehearse_live(archive, [withdrawal], state).receipts
    if not receipt.is_well:
        if receipt.why.startswith("TOO_LATE"):
            print_command("to allow it", command("accept", [action, "TOO_LATE"], ["--isin", notice.isin, *TO_SIGN]))
        raise SystemExit(1)
    say("Orders that were cancelled stay cancelled.")
    if not yes:
        click.confirm("Withdraw it?", abort=True)
    if not send(archive, [withdrawal], wait).receipts[0].is_well:
        raise SystemExit(1)


def _current(archive: Archive, state: LiveState, action_id: str, isin: str | None) -> Action:
    if (record := state.of(archive.history(action_id, isin).latest.isin).get(ActionKey(action_id))) is None:
        raise CannotContinue("the action's events are there, but the service's state no longer holds it")
    if record.review.has_no_notice:
        raise CannotContinue(
            "the action was recovered from its events, which do not hold its notice, and the notice had been deleted "
            "from its topic. `exdate report` shows what stands. To change it, first send the notice again"
        )
    return record.action
