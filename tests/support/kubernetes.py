"""Kubernetes' control plane on loopback: etcd, the API server and the controllers. It has no nodes."""

import json
import os
import secrets
import shutil
import ssl
import subprocess
import threading
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

from tests.support.processes import call, free_ports, self_signed, until

PROGRAMS = ("etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "helm")
CONTROLLERS = "statefulset,deployment,replicaset,job,serviceaccount,garbagecollector,disruption"
NAMESPACE = "clearing"


class Kubernetes:
    def __init__(self, folder, port, certificate, token):
        self._url, self._token = f"https://127.0.0.1:{port}", token
        trust = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=certificate))
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), trust)
        cluster = {"server": self._url, "certificate-authority": str(certificate)}
        config = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test", "namespace": NAMESPACE}}],
            "current-context": "test",
        }
        self.config = folder / "kubeconfig"
        self.config.touch(0o600)
        self.config.write_text(json.dumps(config))
        # None of the caller's variables, so that no command can reach a cluster of theirs.
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "KUBECONFIG": str(self.config)}

    def run(self, *command, **options):
        return call(*command, env=self.environment, **options)

    def request(self, path, patch=None):
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/merge-patch+json"}
        body, method = (json.dumps(patch).encode(), "PATCH") if patch else (None, "GET")
        with self._opener.open(urllib.request.Request(self._url + path, body, headers, method=method), timeout=30) as r:
            return r.read()

    def is_ready(self):
        with suppress(OSError):
            return self.request("/readyz") == b"ok"

    def pods(self):
        return json.loads(self.request(f"/api/v1/namespaces/{NAMESPACE}/pods"))["items"]

    def stand_in_for_kubelets(self, stopped):
        """No pod runs. Once it is admitted, a job's is reported as succeeded, and any other as ready."""
        ready = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
        while not stopped.wait(0.2):
            with suppress(OSError):  # a pod may be deleted meanwhile
                for pod in self.pods():
                    if pod["status"]["phase"] == "Pending":
                        status = {"phase": "Succeeded"} if pod["spec"]["restartPolicy"] == "Never" else ready
                        path = f"/api/v1/namespaces/{NAMESPACE}/pods/{pod['metadata']['name']}/status"
                        self.request(path, {"status": status})


@contextmanager
def control_plane(folder):
    """Its commands work in one namespace, which enforces Pod Security "restricted"."""
    missing = [name for name in PROGRAMS if not shutil.which(name)]
    assert not missing, f"{', '.join(missing)} not on the PATH; with micromamba, `make check-deploy` fetches them"
    (port, *etcd_ports), token = free_ports(3), secrets.token_hex()
    clients, peers = (f"http://127.0.0.1:{one}" for one in etcd_ports)
    key, certificate = self_signed(folder, "kubernetes")
    (folder / "tokens.csv").write_text(f"{token},test,test,system:masters\n")
    cluster = Kubernetes(folder, port, certificate, token)

    with ExitStack() as stack:

        def start(program, **flags):
            command = [program, *(f"--{name.replace('_', '-')}={value}" for name, value in flags.items())]
            log = stack.enter_context((folder / f"{program}.log").open("w"))
            process = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log, env=cluster.environment))
            stack.callback(process.kill)
            return process

        start(
            "etcd",
            data_dir=folder / "etcd",
            listen_client_urls=clients,
            advertise_client_urls=clients,
            listen_peer_urls=peers,
        )
        server = start(
            "kube-apiserver",
            etcd_servers=clients,
            bind_address="127.0.0.1",
            advertise_address="127.0.0.1",
            endpoint_reconciler_type="none",  # it refuses a loopback address
            secure_port=port,
            tls_cert_file=certificate,
            tls_private_key_file=key,
            token_auth_file=folder / "tokens.csv",
            authorization_mode="RBAC",
            service_account_issuer="test",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_cluster_ip_range="10.0.0.0/24",
        )
        until(lambda: cluster.is_ready() or server.poll(), "the API server", 120, pause=0.2)
        assert server.poll() is None, (folder / "kube-apiserver.log").read_text()[-3000:]
        start(
            "kube-controller-manager",
            kubeconfig=cluster.config,
            controllers=CONTROLLERS,
            secure_port=0,
            leader_elect="false",
        )
        cluster.run("kubectl", "create", "namespace", NAMESPACE)
        cluster.run("kubectl", "label", "namespace", NAMESPACE, "pod-security.kubernetes.io/enforce=restricted")
        stopped = threading.Event()
        stack.callback(stopped.set)
        threading.Thread(target=cluster.stand_in_for_kubelets, args=[stopped], daemon=True).start()
        yield cluster
