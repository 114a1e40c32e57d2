import os

import pytest

from consumer.kafka.publisher import Parcel, send
from consumer.service.errors import CannotContinue
from tests.support.build import ISIN


@pytest.mark.parametrize("refuser", ["broker", "client"])
def test_a_refused_record_is_reported_with_the_number_that_were_taken(stack, refuser):
    size = stack.settings.max_record_bytes * 2 if refuser == "client" else 2**21
    stack.configure("closing-prices", {"max.message.bytes": str(2**20)})
    parcels = [Parcel("corporate-actions", ISIN, b"taken"), Parcel("closing-prices", ISIN, os.urandom(size))]
    with pytest.raises(CannotContinue, match=r"Kafka took 1 records, and then: .*too large"):
        send(stack.cluster, parcels)
