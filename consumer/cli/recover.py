"""`exdate recover`."""

from collections import Counter

import click

from consumer.cli.options import READING, settings_options
from consumer.cli.output import complain, print_facts, say
from consumer.desk.archive import Archive
from consumer.join.awaited import named
from consumer.kafka import topics
from consumer.kafka.maintenance import commit_alone, require_stopped
from consumer.recovery.plan import Plan, make_plan
from consumer.service.errors import CannotContinue
from consumer.service.ports import REAL_TIME
from consumer.settings import Settings


@click.command()
@click.option("--dry-run", is_flag=True, help="Show the plan, and change nothing.")
@click.option("--yes", is_flag=True, help="Do not ask.")
@settings_options(*READING, "rulebooks", "checks", "approval", "max_record_bytes")
def recover(dry_run: bool, yes: bool, settings: Settings) -> None:
    """Rebuild the state from the input and output topics: after it was lost, a topic was made again, or a failover.

    Stop the replicas first, and give it their --rulebooks, --checks and --approval. It publishes what was due and
    never went out. All is written in one transaction, so if it is cut short, run it again.
    """
    archive = Archive(settings)
    require_stopped(archive.cluster)
    if cause := topics.why_no_extra_topics(archive.cluster):
        raise CannotContinue(cause)
    topics.check(archive.cluster, extra=True)
    plan = make_plan(archive, REAL_TIME, lambda progress: complain(f"{progress}."))
    _print_plan(plan, settings)
    if dry_run:
        say("Nothing was changed.")
        return
    if not yes:
        click.confirm("Go on?", abort=True)
    commit_alone(archive.cluster, "recover", plan.records(REAL_TIME), plan.offsets)
    say("Recovered. Start the replicas" + (", and then send those inputs again." if plan.to_send else "."))


def _print_plan(plan: Plan, settings: Settings) -> None:
    due = Counter[str]()
    for records in plan.events:
        due[settings.topic(records.topic)] += len(records.values)
    say("The plan", bold=True)
    print_facts([("input", f"{plan.inputs:,} records were taken again")])
    print_facts([("actions", f"{plan.actions:,}, of which {plan.finished:,} are known as finished from their events")])
    print_facts([("state", f"{len(plan.state):,} records to write")])
    print_facts([("publish", ", ".join(f"{count:,} to {topic}" for topic, count in due.items()) or "nothing")])
    for name in sorted(plan.trimmed):
        say(f"The oldest events of {settings.topic(name)} have been deleted, so what they were about may be missing.")
    for record, awaits in plan.to_send:
        say(f"{record.action.action_id} of {record.action.isin} cannot be rebuilt. Its events stand as they are.", True)
        print_facts(("send again", named(record, source)) for source in awaits)
        if not awaits:
            print_facts([("look at it", "its inputs now give another result, and its next input recomputes it")])
