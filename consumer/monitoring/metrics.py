"""Every metric, with what it means. Only the `action_*` gauges hold an ISIN or an id, and none an error's text."""

from collections.abc import Collection
from datetime import UTC, datetime, time
from importlib.metadata import version

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from consumer.codec.state import FORMAT_VERSION
from consumer.messages.errors import REASONS
from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import ALL_INPUTS
from consumer.monitoring.open_actions import MOST_NAMED
from consumer.view.feeds import Feeds

prometheus_client.disable_created_metrics()
_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)


class Metrics:
    def __init__(self, venues: Collection[str], librdkafka: str = "") -> None:
        registry = self.registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"exdate_{name}", meaning, labels, registry=registry)

        def counter(name: str, meaning: str, **label: Collection[str]) -> Counter:
            """It starts at zero for each value of its label, so that `increase` sees the first step."""
            made = Counter(f"exdate_{name}", meaning, list(label), registry=registry)
            for values in label.values():
                for value in values:
                    made.labels(value)
            return made

        def histogram(name: str, meaning: str) -> Histogram:
            return Histogram(f"exdate_{name}", meaning, buckets=_SECONDS, registry=registry)

        self.actions = gauge("actions", "Actions on this replica's partitions.", "venue", "status")
        self.next_deadline = gauge(
            "next_deadline_timestamp_seconds",
            "When the most urgent unfinished action is due. Absent if none has a last cum date.",
            "venue",
        )
        self.findings = gauge("open_findings", "Findings that nobody has corrected or accepted.", "check", "severity")
        self.unreconciled = gauge(
            "unreconciled_ex_date_timestamp_seconds",
            "When the oldest ex date began whose adjustment no listing has confirmed. Absent if there is none.",
            "venue",
        )
        self.action_deadline = gauge(
            "action_deadline_timestamp_seconds",
            f"When an unfinished action is due, or +Inf. The {MOST_NAMED} most urgent of each venue and status.",
            *("venue", "status", "isin", "action_id"),
        )
        self.action_findings = gauge(
            "action_findings",
            f"An action's open findings. At most {MOST_NAMED} actions of each check and severity.",
            *("check", "severity", "isin", "action_id"),
        )
        self.action_unreconciled = gauge(
            "action_unreconciled_ex_date_timestamp_seconds",
            f"When the ex date began of an action that no listing has confirmed. Each venue's {MOST_NAMED} oldest.",
            *("venue", "isin", "action_id"),
        )
        self.feed_date = gauge(
            "feed_date_timestamp_seconds",
            "The newest date of a venue's listings or a market's closes, at 00:00 UTC.",
            "feed",
            "source",
        )
        self.feed_silent_after = gauge(
            "feed_silent_after_timestamp_seconds",
            "When that feed counts as silent, unless a newer date comes.",
            "feed",
            "source",
        )
        self._feeds: set[tuple[str, str]] = set()
        self.extra_topics = gauge("extra_topics_in_use", "1 if findings, decisions and the relay are in use, else 0.")
        self.holding = gauge("checks_hold", "1 if a check can hold an action, and 0 if the checks only warn.")
        self.records = counter("records_total", "Inputs committed, dead letters included.", topic=ALL_INPUTS)
        self.forwarded = counter("forwarded_total", "Inputs sent on to the partition of their ISIN.")
        self.events = counter("events_total", "Events committed.", topic=ALL_EVENTS)
        self.dead_letters = counter("dead_letters_total", "Inputs turned away.", reason=REASONS)
        self.corrections = counter(
            "corrections_total", "Series events that revise or reverse a published one.", venue=venues
        )
        self.warnings = counter("warnings_total", "Adjustment events that carry a warning.", venue=venues)
        self.latency = histogram("input_to_commit_seconds", "From an input's timestamp to its commit.")
        self.lag = gauge(
            "lag_records",
            "Offsets of an input that are still to be applied, those behind an open transaction included. "
            "The relay's include records that wait their turn.",
            "topic",
            "partition",
        )
        self.partitions = gauge("partitions", "How many partitions all replicas share. 0 until this one has had any.")
        self.last_progress = gauge(
            "last_progress_timestamp_seconds",
            "When the partition last committed, or the broker confirmed that it had nothing to do. "
            "It stands still while an input is behind a transaction that has been open for 30 s.",
            "partition",
        )
        self.stalled_record = gauge(
            "stalled_record_info",
            "1 for the next record of a partition that has made no progress for 30 s.",
            "partition",
            "source",
        )
        self.open_transaction = gauge(
            "open_transaction_info",
            "1 for the first record of a transaction that has been open on one of the partition's inputs for 30 s.",
            "partition",
            "open_transaction",
        )
        self.commits = counter("commits_total", "Transactions committed.")
        self.aborts = counter("aborts_total", "Transactions aborted. Their inputs are applied again.")
        self.replacements = counter("producer_replacements_total", "Producers that failed or hung, and were replaced.")
        self.rebalances = counter("rebalances_total", "Assignments received from the group.")
        self.retries = counter(
            "retries_total", "Waits for a service that did not answer.", service=("kafka", "registry")
        )
        self.restore_time = gauge("restore_duration_seconds", "How long the latest restore took.")
        self.state_entries = gauge("state_entries", "Records of state held.", "partition")
        self.state_bytes = gauge("state_bytes", "The size of their values.", "partition")
        build = gauge("build_info", "Always 1.", "version", "librdkafka", "state_format")
        build.labels(version("exdate"), librdkafka, FORMAT_VERSION).set(1)

    def show_feeds(self, feeds: Feeds) -> None:
        """These, and no others."""
        shown = {(feed.kind, feed.source): feed for feed in feeds.each()}
        for labels, feed in shown.items():
            self.feed_date.labels(*labels).set(datetime.combine(feed.newest, time(), UTC).timestamp())
            self.feed_silent_after.labels(*labels).set(feed.silent_after.timestamp())
        for labels in self._feeds - shown.keys():
            self.feed_date.remove(*labels)
            self.feed_silent_after.remove(*labels)
        self._feeds = set(shown)

    def drop_partitions(self, number: int | None = None) -> None:
        """All, or that one. Their next owner reports them from now on."""
        stalls = self.last_progress, self.stalled_record, self.open_transaction
        for gauge in (self.lag, *stalls, self.state_entries, self.state_bytes):
            gauge.clear() if number is None else gauge.remove_by_labels({"partition": str(number)})
