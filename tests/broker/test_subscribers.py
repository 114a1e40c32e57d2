"""The contract, as other people's programs meet it."""

import subprocess
import sys

from tests.support import ROOT
from tests.support.build import action, close, listing
from tests.support.processes import call, java_program, until
from tests.support.stack import Stack


def test_java_sends_a_notice_and_reads_exact_decimals(broker, tmp_path):
    program = java_program(ROOT / "tests/java/contract/Contract.java", tmp_path)
    with Stack(broker, tmp_path, partitions=6) as stack:
        stack.start()
        printed = call(*program, broker.address, stack.settings.topic_prefix)
    assert printed.split() == ["0.9435345100", "33.9700000000", "105.9845000000", "2009-06-01", "CALL"]


def test_the_example_subscriber_follows_a_correction_and_a_reversal(stack, tmp_path):
    stack.start()
    stack.send(action(), close(), listing(), close(20, revision=2), action(status="WITHDRAWN", revision=2))
    arguments = [
        ROOT / "schemas/adjusted-series.avsc",
        stack.settings.bootstrap_servers,
        stack.topic("adjusted-series"),
    ]
    printed = tmp_path / "printed"
    with printed.open("w") as output:
        process = subprocess.Popen([sys.executable, ROOT / "docs/examples/subscriber.py", *arguments], stdout=output)
    try:
        until(lambda: printed.read_text().count("\n") == 3, "three events")
    finally:
        process.kill()
    assert printed.read_text().splitlines() == [
        "C40 32.0000000000 125.0000000000",
        "C40 20.0000000000 200.0000000000",
        "C40 40.0000000000 100.0000000000",
    ]
