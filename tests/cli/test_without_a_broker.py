"""Commands when there is no Kafka to be had."""

import socket
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.cases import invoke
from tests.support.processes import call, get, until

NOTICE = ROOT / "docs/examples/split.yaml"
EXDATE = [sys.executable, "-m", "consumer"]


@pytest.mark.parametrize(
    "command",
    [["status"], ["tail"], ["report", "a"], ["publish", NOTICE], ["topics", "create"], ["dead-letters", "list"]],
)
def test_an_unreachable_broker_gives_one_clear_line(command, capfd):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        result = invoke(*command, "--bootstrap-servers", address, "--timeout-seconds", 1)
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1 and line.startswith(f"Error: no answer from Kafka at {address}: ")
    assert "Connection refused" in line and capfd.readouterr().err == ""


def test_nothing_is_sent_unless_every_file_is_valid(tmp_path):
    result = invoke("publish", NOTICE, tmp_path / "absent.csv", "--bootstrap-servers", "")
    assert result.exit_code == 2 and "Kafka" not in result.stderr


def test_the_demo_shows_its_scenes_and_then_serves(tmp_path):
    printed = tmp_path / "printed"
    with printed.open("w") as output:
        demo = subprocess.Popen([*EXDATE, "demo", "--serve", "--http-port", "0"], stdout=output, stderr=output)
    try:
        until(lambda: "Ctrl-C" in printed.read_text() or demo.poll() is not None, printed.read_text)
        text = printed.read_text()
        assert (text.count("is ADJUSTED"), text.count("Illustrative:")) == (9, 7)
        assert text.index("Held: CLOSE_JUMP") < text.index("lifts the hold") < text.index("reconciled   CEN")
        for figure in (
            "0.94353451",
            "36 -> 33.97",
            "1000 -> 1226.2444",
            "500 -> 87.5",
            "2BP1C -> 2BP1CX",
            "× 3",
            "100 -> 33.35",
        ):
            assert figure in text
        address, url = (text.split(label)[1].split()[0] for label in ("EXDATE_BOOTSTRAP_SERVERS=", "curl "))
        assert "sample-split is WAITING" in call(*EXDATE, "publish", NOTICE, "--bootstrap-servers", address)
        until(lambda: "sample-split" in get(text.split("The board is at ")[1].split()[0])[1], "the board to show it")
        until(lambda: 'exdate_actions{status="WAITING",venue="EUREX"} 1.0' in get(url)[1], "the action to wait")
        assert "sample-split  WAITING" in call(*EXDATE, "tail", "--until-end", "--bootstrap-servers", address)
        demo.terminate()
        assert demo.wait(30) == 0
    finally:
        demo.kill()
