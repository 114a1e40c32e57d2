"""A replicated cluster. `make faults` does this at length, and times it."""

from tests.support import faults
from tests.support.broker import Broker
from tests.support.campaign import THEIR_TOPICS, Campaign
from tests.support.replicated import ThreeBrokers
from tests.support.stack import Stack


def test_no_replica_exits_and_no_event_is_lost_when_the_groups_coordinator_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(faults, "OUTAGE_SECONDS", 0)
    plan = ["kill-replica-in-transaction", "kill-group-coordinator", "hang-producer", "scale-down-and-up"]
    with ThreeBrokers(tmp_path) as kafka, Stack(Broker(kafka.address, None), tmp_path, inputs=THEIR_TOPICS) as stack:
        campaign = Campaign(stack, 2, kafka, "consistent_random")
        verdict = campaign.run(plan)
    assert verdict.events > 500 and (verdict.lost, verdict.repeated, verdict.wrong) == (0, 0, 0)
    assert campaign.exits.total() == 0
