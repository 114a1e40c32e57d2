"""Writing in the service's place, while it is stopped."""

from collections.abc import Iterable, Mapping
from contextlib import closing

from consumer.kafka import clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.transaction import Transactions
from consumer.service.errors import CannotContinue, Unreachable
from consumer.service.records import GroupOffset, Outgoing, Place


def require_stopped(cluster: Cluster) -> None:
    if cluster.group().members:
        raise CannotContinue(
            f"group {cluster.settings.group} has members; stop every replica first. One that was killed counts for 30 s"
        )


def commit_alone(cluster: Cluster, job: str, records: Iterable[Outgoing], offsets: Mapping[Place, GroupOffset]) -> None:
    """In one transaction."""

    def give_up(cause: str) -> None:
        raise Unreachable(f"{cause}; run the command again")

    require_stopped(cluster)
    patient = cluster.settings.model_copy(update={"timeout_seconds": 60, "transaction_timeout_seconds": 240})
    with closing(clients.offsets_reader(patient, settled=False)) as outsider:
        Transactions(patient, f"{patient.group}-{job}", give_up).commit(
            records, offsets, outsider.consumer_group_metadata()
        )
