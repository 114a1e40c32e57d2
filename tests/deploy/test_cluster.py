"""The chart and the manual's commands for it, on a real API server under Pod Security "restricted"."""

import re
import shlex
import subprocess

import pytest

from tests.support import ROOT
from tests.support.kubernetes import control_plane
from tests.support.processes import call, until

RELEASE = "a3b937d"  # 0.2.0
CHART = ROOT / "helm"
VALUES = "--set=topics.create=true,serviceAccount.create=true,toolbox=true,monitoring.dashboard=true"
KINDS = "statefulsets,deployments,jobs,pods,services,serviceaccounts,configmaps,secrets,poddisruptionbudgets"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with control_plane(tmp_path_factory.mktemp("kubernetes")) as made:
        yield made


def documented(page, pattern):
    (found,) = re.findall(pattern, (ROOT / "docs" / page).read_text())
    return shlex.split(found)


def await_replicas(cluster, count, version):
    """A pod that Pod Security refuses is never there, though Helm reports success."""

    def images():
        pods = [pod for pod in cluster.pods() if pod["metadata"]["labels"]["app.kubernetes.io/component"] == "service"]
        return [pod["spec"]["containers"][0]["image"] for pod in pods]

    until(lambda: images() == [f"exdate:{version}"] * count, lambda: cluster.run("kubectl", "get", "events"), pause=0.2)


def uninstall(cluster):
    def left():
        return cluster.run("kubectl", "get", KINDS, "--output=name").split()

    cluster.run("helm", "uninstall", "exdate")
    until(lambda: left() == ["serviceaccount/default"], lambda: f"these to go: {left()}", pause=0.5)


def test_the_last_release_is_upgraded_scaled_rolled_back_and_leaves_nothing_behind(cluster, tmp_path):
    call("git", "archive", "--output", tmp_path / "chart.tar", RELEASE, "helm", cwd=ROOT)
    call("tar", "-xf", "chart.tar", cwd=tmp_path)
    cluster.run("helm", "install", "exdate", tmp_path / "helm", VALUES, "--timeout=60s")
    await_replicas(cluster, 2, "0.2.0")
    cluster.run("helm", "upgrade", "exdate", CHART, "--reuse-values", "--timeout=60s")
    await_replicas(cluster, 2, "0.3.0")

    for page, count in (("operations.md", 0), ("runbook.md", 3)):
        cluster.run(*documented(page, rf"(?:helm|kubectl) [^`\n]*replicas={count}"), cwd=ROOT)
        await_replicas(cluster, count, "0.3.0")
    cluster.run("helm", "upgrade", "exdate", CHART, VALUES, "--timeout=60s")
    await_replicas(cluster, 2, "0.3.0")

    cluster.run("helm", "rollback", "exdate", 1)
    await_replicas(cluster, 2, "0.2.0")
    uninstall(cluster)


def test_the_hint_for_openshift_is_admitted_and_helm_takes_back_a_count_that_kubectl_set(cluster):
    hint = documented("operations.md", r"--set podSecurityContext[^`\n]*")
    labels = r"--set=commonLabels.app\.kubernetes\.io/name=clearing"
    cluster.run("helm", "install", "exdate", CHART, VALUES, *hint, labels, "--timeout=60s")
    await_replicas(cluster, 2, "0.3.0")
    assert not any("runAsUser" in pod["spec"]["securityContext"] for pod in cluster.pods())

    cluster.run("kubectl", "scale", "statefulset", "exdate", "--replicas=1")
    await_replicas(cluster, 1, "0.3.0")
    upgrade = ["helm", "upgrade", "exdate", CHART, "--reuse-values", "--no-hooks"]
    assert "conflict" in subprocess.run(upgrade, env=cluster.environment, capture_output=True, text=True).stderr
    cluster.run(*upgrade, *documented("operations.md", r"--force-\w+"))
    await_replicas(cluster, 2, "0.3.0")
    uninstall(cluster)
