"""The chart, rendered by Helm and then run."""

import json
import subprocess
import sys
from datetime import time
from importlib.metadata import version
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from consumer.settings import Settings
from tests.support import ROOT
from tests.support.processes import call
from tests.support.stack import Stack

CHART = ROOT / "helm"
RUNBOOK = "https://example.com/runbook"
OPERATOR = "github.com/prometheus-operator/prometheus-operator@v0.86.1"
EVERYTHING = {
    "settings": {"registry_url": "http://registry:8081", "max_record_bytes": 2**24, "deadline_time": "21:30"},
    "kafka": {"client.rack": "a", "queued.max.messages.kbytes": 1_000_000, "check.crcs": True},
    "secrets": {"env": "credentials", "files": "certificates"},
    "rulebooks": {"ams.toml": (ROOT / "docs/examples/rulebooks/euronext-amsterdam.toml").read_text()},
    "topics": {"create": True, "partitions": 2, "replicationFactor": 1},
    "monitoring": {
        "serviceMonitor": True,
        "prometheusRule": True,
        "dashboard": True,
        "labels": {"team": "sre"},
        "runbookUrl": RUNBOOK,
    },
    "tolerations": [{"operator": "Exists"}],
    "podAnnotations": {"owner": "clearing"},
    "toolbox": True,
    "serviceAccount": {"create": True, "annotations": {"role": "msk"}},
    "podSecurityContext": {"runAsNonRoot": True},
    "securityContext": {"readOnlyRootFilesystem": True},
    "extraEnv": [{"name": "EXDATE_LOG_LEVEL", "value": "info"}],
    "extraVolumes": [{"name": "scratch", "emptyDir": {}}],
    "extraVolumeMounts": [{"name": "scratch", "mountPath": "/scratch"}],
    "commonLabels": {"cost-centre": "7"},
    "podLabels": {"mesh": "off", "app.kubernetes.io/component": "mine"},
}


def render(values):
    text = call("helm", "template", "prod", CHART, "--namespace", "clearing", "-f", "-", input=json.dumps(values))
    return {(m["kind"], m["metadata"]["name"].removeprefix("prod-exdate")): m for m in yaml.safe_load_all(text) if m}


def pod(manifest):
    return manifest["spec"]["template"]


def operators_schema(kind):
    """From the Prometheus operator's Go module. Kubernetes would drop an unknown field; here it is an error."""

    def closed(schema):
        if not isinstance(schema, dict):
            return schema
        return {name: closed(part) for name, part in schema.items()} | (
            {"additionalProperties": False} if "properties" in schema else {}
        )

    module = Path(json.loads(call("go", "mod", "download", "-json", OPERATOR))["Dir"])
    path = module / f"example/prometheus-operator-crd/monitoring.coreos.com_{kind.lower()}s.yaml"
    return closed(yaml.safe_load(path.read_text())["spec"]["versions"][0]["schema"]["openAPIV3Schema"])


@pytest.mark.parametrize(("values", "count"), [({}, 4), (EVERYTHING, 11)])
def test_it_lints_and_its_manifests_are_valid(values, count):
    assert "0 chart(s) failed" in call("helm", "lint", "--strict", CHART, "-f", "-", input=json.dumps(values))
    manifests = render(values).values()
    assert len(manifests) == count
    for manifest in manifests:
        if "coreos" in manifest["apiVersion"]:
            jsonschema.Draft4Validator(operators_schema(manifest["kind"])).validate(manifest)
        else:
            kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)


@pytest.mark.parametrize(
    "values",
    [
        {"replicaCount": 3},
        {"settings": {"bootstrap_server": "k"}},
        {"kafka": {"sasl.password": "x"}},
        {"replicas": "two"},
        {"settings": {"deadline_time": "25:00"}},
    ],
)
def test_a_misspelt_value_or_a_password_is_refused(values):
    done = subprocess.run(
        ["helm", "template", CHART, "-f", "-"], input=json.dumps(values), capture_output=True, text=True
    )
    assert done.returncode and "schema" in done.stderr


def test_the_chart_offers_every_setting_that_it_does_not_set_itself():
    offered = json.loads((CHART / "values.schema.json").read_text())["properties"]["settings"]["properties"]
    own = {"instance_id", "http_host", "http_port", "rulebooks", "client_config"}
    assert offered.keys() == Settings.model_fields.keys() - own
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == version("exdate")


def test_alerts_and_dashboard_come_from_their_one_file(tmp_path):
    manifests = render(EVERYTHING)
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(manifests["PrometheusRule", ""]["spec"]))
    assert "SUCCESS" in call("promtool", "check", "rules", tmp_path / "rules.yaml")
    rules = manifests["PrometheusRule", ""]["spec"]["groups"][0]["rules"]
    assert all('job="prod-exdate",namespace="clearing"' in rule["expr"] for rule in rules)
    assert all(rule["annotations"]["runbook_url"] == f"{RUNBOOK}#{rule['alert'].lower()}" for rule in rules)
    assert manifests["ConfigMap", "-dashboard"]["data"]["exdate.json"] == (CHART / "files/dashboard.json").read_text()


def test_every_pod_takes_the_overrides_and_only_the_services_are_selected():
    manifests = render(EVERYTHING)
    selector = manifests["Service", ""]["spec"]["selector"]
    for key, account in ((("StatefulSet", ""), ""), (("Deployment", "-toolbox"), ""), (("Job", "-topics"), "-topics")):
        spec, labels = pod(manifests[key])["spec"], pod(manifests[key])["metadata"]["labels"]
        container = spec["containers"][0]
        assert spec["serviceAccountName"] == manifests["ServiceAccount", account]["metadata"]["name"]
        assert (spec["securityContext"], container["securityContext"]) == (
            {"runAsNonRoot": True},
            {"readOnlyRootFilesystem": True},
        )
        assert {"name": "EXDATE_LOG_LEVEL", "value": "info"} in container["env"]
        assert [one["name"] for one in spec["volumes"]] == [one["name"] for one in container["volumeMounts"]]
        assert spec["volumes"][-1]["name"] == "scratch" and (labels["mesh"], labels["cost-centre"]) == ("off", "7")
        assert (selector.items() <= labels.items()) == (key[0] == "StatefulSet")


def test_common_labels_cannot_change_what_selects_a_pod():
    selector = render({})["Service", ""]["spec"]["selector"]
    manifests = render(EVERYTHING | {"commonLabels": dict.fromkeys(selector, "mine") | {"cost-centre": "7"}})
    for selected in (pod(manifests["StatefulSet", ""]), manifests["Service", ""]):
        assert selector.items() <= selected["metadata"]["labels"].items()
    toolbox = manifests["Deployment", "-toolbox"]
    assert toolbox["spec"]["selector"]["matchLabels"].items() <= pod(toolbox)["metadata"]["labels"].items()
    assert all(manifest["metadata"]["labels"]["cost-centre"] == "7" for manifest in manifests.values())


@pytest.mark.parametrize(("text", "meant"), [("22:00:00", time(22)), ("09:30", time(9, 30))])
def test_the_deadline_may_have_seconds(text, meant):
    (container,) = pod(render({"settings": {"deadline_time": text}})["StatefulSet", ""])["spec"]["containers"]
    (given,) = (one["value"] for one in container["env"] if one["name"] == "EXDATE_DEADLINE_TIME")
    assert Settings(deadline_time=given).deadline_time == meant


def test_by_default_replicas_spread_over_nodes_and_run_as_one_user():
    spec = pod(render({})["StatefulSet", ""])["spec"]
    assert spec["topologySpreadConstraints"][0]["topologyKey"] == "kubernetes.io/hostname"
    assert spec["securityContext"]["runAsUser"] == 10001


def test_a_changed_rulebook_rolls_the_pods():
    before, after = (pod(render(values)["StatefulSet", ""]) for values in ({}, {"rulebooks": EVERYTHING["rulebooks"]}))
    assert before["metadata"]["annotations"] != after["metadata"]["annotations"]


def test_the_job_and_the_service_run_as_rendered(broker, tmp_path):
    def variables(container):
        given = {one["name"]: one.get("value", "prod-exdate-0") for one in container["env"]}  # or else the pod's name
        assert all(name[7:].lower() in Settings.model_fields for name in given if not name.startswith("EXDATE_KAFKA_"))
        return {name: value.replace("/etc/exdate", str(tmp_path)) for name, value in given.items()}

    with Stack(broker, tmp_path, partitions=None) as stack:
        ours = {"bootstrap_servers": broker.address, "topic_prefix": stack.settings.topic_prefix, "registry_url": ""}
        manifests = render(EVERYTHING | {"settings": EVERYTHING["settings"] | ours})
        ((job,), (service,)) = (
            pod(manifests[key])["spec"]["containers"] for key in (("Job", "-topics"), ("StatefulSet", ""))
        )
        mount = tmp_path / service["volumeMounts"][0]["mountPath"].removeprefix("/etc/exdate/")
        mount.mkdir()
        for name, text in manifests["ConfigMap", "-rulebooks"]["data"].items():
            (mount / name).write_text(text)

        stack.environment = {}
        assert "2 partitions each" in stack.exdate(*job["args"], **variables(job)).stdout
        assert variables(service)["EXDATE_HTTP_PORT"] == str(service["ports"][0]["containerPort"])
        on_loopback = variables(service) | {"EXDATE_HTTP_HOST": "127.0.0.1", "EXDATE_HTTP_PORT": 0}
        replica = stack.start(command=[sys.executable, "-m", "consumer", *service["args"]], **on_loopback).ready()
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            assert replica.get(service[probe]["httpGet"]["path"])[0] == 200
        assert replica.await_log("starting")["transactional_id"].endswith("exdate-prod-exdate-0")
        stack.exdate("publish", ROOT / "docs/examples/ing.yaml", **variables(service))
        replica.await_metric(1, "exdate_actions", venue="EURONEXT_AMS", status="ADJUSTED")
