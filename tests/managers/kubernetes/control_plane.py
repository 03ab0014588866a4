"""A real Kubernetes control plane on loopback, with the real Dask operator, and node.py as its node."""

import contextlib
import json
import os
import re
import secrets
import ssl
import subprocess
import urllib.request
from pathlib import Path

import yaml

from tests.managers.support import needs, program
from tests.support import free_port, process, wait_for

HERE = Path(__file__).parent
DASK = "kubernetes.dask.org"
GROUPS = {
    **dict.fromkeys(["deployments", "replicasets"], "apis/apps/v1"),
    **dict.fromkeys(["daskclusters", "daskworkergroups", "daskautoscalers"], f"apis/{DASK}/v1"),
    **dict.fromkeys(["clusterroles", "clusterrolebindings"], "apis/rbac.authorization.k8s.io/v1"),
    "customresourcedefinitions": "apis/apiextensions.k8s.io/v1",
}
# The rights that docs/clusters.md says a user needs.
USER_RULES = [
    {
        "apiGroups": [DASK],
        "resources": ["daskclusters", "daskworkergroups", "daskworkergroups/scale", "daskautoscalers"],
        "verbs": ["get", "list", "create", "patch", "delete"],
    },
    {"apiGroups": ["", "apps"], "resources": ["pods", "services", "deployments"], "verbs": ["get", "list"]},
    {"apiGroups": [""], "resources": ["pods/portforward"], "verbs": ["get", "create"]},
]


class ControlPlane:
    """Starts the programs, which end with `stack`, and makes requests as the cluster's administrator."""

    def __init__(self, folder, stack):
        needs("openssl", "openssl")
        self.folder, self.stack, self.port = folder, stack, free_port()
        self.server = f"https://127.0.0.1:{self.port}"
        self.tokens = {user: secrets.token_hex() for user in ("admin", "operator", "user")}
        self._write_credentials()
        self._start_api_server()
        self._install_chart()  # first, since the garbage collector looks for new kinds only every 30 s
        self._grant("user", USER_RULES)
        self._start_controllers()

    def request(self, method, kind, name="", body=None, namespace=None):
        parts = [self.server, GROUPS.get(kind, "api/v1"), namespace and f"namespaces/{namespace}", kind, name]
        headers = {
            "Authorization": f"Bearer {self.tokens['admin']}",
            "Content-Type": "application/merge-patch+json" if method == "PATCH" else "application/json",
        }
        data = body and json.dumps(body).encode()
        request = urllib.request.Request("/".join(filter(None, parts)), data, headers, method=method)
        with urllib.request.urlopen(request, context=self.tls, timeout=30) as response:
            return json.load(response)

    def items(self, kind, namespace=None):
        return self.request("GET", kind, namespace=namespace)["items"]

    def environment(self, user):
        """Variables with which a program finds this cluster, and nothing of whoever runs the tests."""
        return {
            "PATH": "/usr/bin:/bin",
            "HOME": str(self.folder),
            "KUBECONFIG": str(self.folder / f"{user}.yaml"),
            "SWEEP_CACHE_DIR": os.environ.get("SWEEP_CACHE_DIR", str(self.folder / "cache")),
        }

    def _write_credentials(self):
        cert, key = self.folder / "cert.pem", self.folder / "key.pem"
        subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
        signing = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert]
        subprocess.run([*signing, *subject], check=True, capture_output=True)
        self.tls = ssl.create_default_context(cafile=cert)
        rows = []
        for user, token in self.tokens.items():
            rows.append(f"{token},{user},{user},{'system:masters' if user == 'admin' else 'others'}\n")
            cluster = {"server": self.server, "certificate-authority": str(cert)}
            configuration = {
                "apiVersion": "v1",
                "kind": "Config",
                "clusters": [{"name": "test", "cluster": cluster}],
                "users": [{"name": user, "user": {"token": token}}],
                "contexts": [{"name": "test", "context": {"cluster": "test", "user": user}}],
                "current-context": "test",
            }
            (self.folder / f"{user}.yaml").write_text(yaml.dump(configuration))
        (self.folder / "tokens.csv").write_text("".join(rows))
        (self.folder / "admin.token").write_text(self.tokens["admin"])

    def _start(self, name, *command, user="admin", **variables):
        log = self.stack.enter_context((self.folder / f"{name}.log").open("w"))
        environment = self.environment(user) | variables
        return self.stack.enter_context(
            process(*command, env=environment, cwd=self.folder, stdout=log, stderr=log)
        )

    def _start_program(self, name, *options):
        self._start(name, program("control-plane", name), *options)

    def _wait_for(self, kind):
        """Wait until the API server lists such objects, if only none of them."""

        def is_served():
            with contextlib.suppress(OSError):
                return self.request("GET", kind)

        wait_for(is_served, 90)

    def _start_api_server(self):
        etcd, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        self._start_program(
            "etcd",
            f"--listen-client-urls={etcd}",
            f"--advertise-client-urls={etcd}",
            f"--listen-peer-urls={peers}",
        )
        self._start_program(
            "kube-apiserver",
            f"--etcd-servers={etcd}",
            f"--secure-port={self.port}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",  # which refuses loopback
            "--service-cluster-ip-range=10.0.0.0/24",
            "--tls-cert-file=cert.pem",
            "--tls-private-key-file=key.pem",
            "--token-auth-file=tokens.csv",
            "--authorization-mode=RBAC",
            f"--service-account-issuer={self.server}",
            "--service-account-key-file=key.pem",
            "--service-account-signing-key-file=key.pem",
            "--disable-admission-plugins=TaintNodesByCondition",  # the node sends no heartbeats
        )
        self._wait_for("namespaces")

    def _grant(self, user, rules):
        self.request("POST", "clusterroles", body={"metadata": {"name": user}, "rules": rules})
        binding = {
            "metadata": {"name": user},
            "roleRef": {"kind": "ClusterRole", "name": user},
            "subjects": [{"kind": "User", "name": user}],
        }
        self.request("POST", "clusterrolebindings", body=binding)

    def _install_chart(self):
        """Take the resource definitions and the operator's role from its Helm chart."""
        libraries = program("kubernetes").parent.parent / "lib"
        (chart,) = libraries.glob("*/site-packages/dask_kubernetes/operator/deployment/helm/*-operator")
        for path in chart.glob("crds/*.yaml"):
            self.request("POST", "customresourcedefinitions", body=yaml.safe_load(path.read_text()))
        role = re.sub(r".*\{\{.*", "", (chart / "templates/clusterrole.yaml").read_text())
        self._grant("operator", yaml.safe_load(role)["rules"])
        for kind in ("daskclusters", "daskworkergroups", "daskautoscalers"):
            self._wait_for(kind)

    def _start_controllers(self):
        common = ["--kubeconfig=admin.yaml", "--secure-port=0", "--leader-elect=false"]
        controllers = "deployment,replicaset,garbagecollector,resourcequota,serviceaccount"
        self._start_program("kube-controller-manager", *common, f"--controllers={controllers}")
        self._start_program("kube-scheduler", *common)
        python, dns = program("kubernetes", "python"), {"PYTHONPATH": str(HERE / "dns")}
        self._start(
            "node", python, HERE / "node.py", self.server, self.folder, program("image").parent, **dns
        )
        operator = ["-m", "kopf", "run", "-m", "dask_kubernetes.operator.controller", "--all-namespaces"]
        self.operator = self._start("operator", python, *operator, user="operator", **dns)
        wait_for(lambda: self.items("nodes") and self.items("serviceaccounts"), 90)
