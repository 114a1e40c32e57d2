"""The Dockerfile's steps, run without an engine: in a folder that holds only what they copy."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from tests.support import ROOT
from tests.support.build import action, close, listing
from tests.support.cases import invoke
from tests.support.processes import call

STEPS = [line.split(" ", 1) for line in (ROOT / "Dockerfile").read_text().splitlines() if line[:1].isalpha()]
LAST = dict(STEPS)


@pytest.fixture(scope="module")
def entry_point():
    """The image's command, as its user if we are root, and with nothing that it may write to."""
    is_root = os.getuid() == 0
    python = "/usr/bin/python3" if is_root else sys.executable  # root's own Python may be closed to other users
    with tempfile.TemporaryDirectory() as folder:
        source, installed = Path(folder, "src"), Path(folder, "exdate")
        for step, rest in STEPS:
            if step == "COPY" and not rest.startswith("--from"):
                *names, target = rest.split()
                (source / target).mkdir(parents=True, exist_ok=True)
                for name in names:
                    call("cp", "-r", f"{ROOT / name}/." if (ROOT / name).is_dir() else ROOT / name, source / target)
            elif step == "RUN":
                call(
                    "sh",
                    "-c",
                    rest.replace("python -m", f"{python} -m").replace("/opt/exdate", str(installed)),
                    cwd=source,
                )
        shutil.rmtree(source)
        call("chmod", "-R", "a+rX,a-w", folder)
        user, group = LAST["USER"].split(":")
        become = ["setpriv", f"--reuid={user}", f"--regid={group}", "--clear-groups"] if is_root else []
        variables = LAST["ENV"].replace("/opt/exdate", str(installed)).replace("$PATH", "/usr/bin:/bin")
        yield [
            *become,
            "env",
            "-C",
            "/",
            *variables.replace("0.0.0.0", "127.0.0.1").split(),
            *json.loads(LAST["ENTRYPOINT"]),
        ]


def test_hadolint_finds_nothing():
    assert call("hadolint", ROOT / "Dockerfile") == ""


def test_the_entry_point_adjusts_and_stops_on_sigterm(entry_point, stack):
    replica = stack.start(command=[*entry_point, *json.loads(LAST["CMD"])]).ready()
    assert Path(f"/proc/{replica.process.pid}").stat().st_uid != 0
    stack.send(action(), close(), listing())
    stack.assert_exactly_once()
    replica.stop()


def test_the_installed_package_runs_the_demo(entry_point):
    assert call(*entry_point, "demo").count("is ADJUSTED") == 9


def test_the_installed_package_has_the_api_and_the_mappings(entry_point):
    python = [*entry_point[:-1], "python", "-c"]
    assert call(*python, "import exdate; print(exdate.adjust().series)") == "[]\n"
    assert call(*python, "from consumer.files.mapping import *; print(load_mapping('nse-cash').makes)") == "closes\n"


def test_the_compose_file_names_commands_and_files_that_exist():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    for service in services.values():
        assert service.get("depends_on", {}).keys() <= services.keys()
        assert all((ROOT / volume.split(":")[0]).exists() for volume in service.get("volumes", ()))
        assert "build" not in service or invoke(*service["command"], "--help").exit_code == 0
