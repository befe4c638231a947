"""Validates the Kubernetes manifests, and runs their containers and probes under Docker as a kubelet would.

Usage: manifests.py IMAGE
"""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import grpc
import yaml
from grpc_health.v1 import health_pb2, health_pb2_grpc

Manifest = dict[str, Any]
FOLDER = Path(__file__).resolve().parent.parent / "kubernetes"
PREFIX = f"mmsb-check-{os.getpid()}"


def run(*command: str) -> str:
    return subprocess.check_output(command, text=True).strip()


def wait_for(what: str, holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting until {what}")
        time.sleep(0.2)
    print(f"ok: {what}", flush=True)


def render(scratch: Path) -> dict[str, Manifest]:
    folders = FOLDER.with_name("kubernetes-store"), FOLDER / "example"
    text = "\n---\n".join(run("kubectl", "kustomize", str(folder)) for folder in folders)
    (scratch / "all.yaml").write_text(text)
    manifests = list(yaml.safe_load_all(text))
    verdicts = run("kubernetes-validate", "--strict", str(scratch / "all.yaml"))
    # An unknown kind is only warned of, so each must be seen to pass.
    assert verdicts.count(" passed for resource ") == len(manifests), verdicts
    print(f"ok: {len(manifests)} manifests match the schema")
    return {manifest["kind"]: manifest for manifest in manifests}


def byte_count(quantity: str) -> int:
    return int(quantity[:-2]) << {"Mi": 20, "Gi": 30}[quantity[-2:]]


class Pod:
    """A workload's container, with its arguments, user, limits, mounts and restrictions."""

    def __init__(self, workload: Manifest, scratch: Path, stack: ExitStack, *flags: str) -> None:
        pod = workload["spec"]["template"]["spec"]
        (self.container,) = pod["containers"]
        user, security = pod["securityContext"], self.container["securityContext"]
        limits = self.container["resources"]["limits"]
        assert user["runAsNonRoot"] and security["readOnlyRootFilesystem"] and not security["allowPrivilegeEscalation"]
        options = [f"--user={user['runAsUser']}:{user['runAsGroup']}", "--read-only", f"--network={PREFIX}"]
        options += ["--security-opt=no-new-privileges"]
        options += [f"--cap-drop={name}" for name in security["capabilities"]["drop"]]
        options += [f"--cpu-quota={int(limits['cpu']) * 100_000}", f"--memory={byte_count(limits['memory'])}"]
        sources = {
            volume["name"]: scratch / volume["secret"]["secretName"] if "secret" in volume else f"{PREFIX}-store"
            for volume in pod["volumes"]
        }
        claims = workload["spec"].get("volumeClaimTemplates", [])
        mounts = {**sources, **{claim["metadata"]["name"]: PREFIX for claim in claims}}
        options += [f"--volume={mounts[mount['name']]}:{mount['mountPath']}" for mount in self.container["volumeMounts"]]
        self.id = run("docker", "run", "--detach", *options, *flags, sys.argv[1], *self.container["args"])
        stack.callback(run, "docker", "rm", "--force", "--volumes", self.id)

    def passes(self, name: str) -> bool:
        probe = self.container[name]["grpc"]
        address = run("docker", "inspect", "--format={{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", self.id)
        if not address:
            sys.exit(f"{self.container['name']} has stopped: {self.log()}")
        with grpc.insecure_channel(f"{address}:{probe['port']}", [("grpc.enable_http_proxy", 0)]) as channel:
            request = health_pb2.HealthCheckRequest(service=probe.get("service", ""))
            try:
                answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=5)
            except grpc.RpcError:
                return False
        return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)

    def log(self) -> str:
        return subprocess.check_output(["docker", "logs", self.id], stderr=subprocess.STDOUT, text=True)

    def entry(self, text: str) -> Manifest:
        return next((json.loads(line) for line in self.log().splitlines() if text in line), {})


def main(stack: ExitStack) -> None:
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    manifests = render(scratch)
    (scratch / "mmsb-token").mkdir(mode=0o755)
    (scratch / "mmsb-token" / "token").write_text(secrets.token_hex(32))
    for kind, *flags, name in ("network", "--internal", PREFIX), ("volume", PREFIX), ("volume", f"{PREFIX}-store"):
        run("docker", kind, "create", *flags, name)
        stack.callback(run, "docker", kind, "rm", name)

    # One core, in place of the manifest's limit, shows that a worker heeds the limit and not the machine.
    worker = Pod(manifests["Deployment"], scratch, stack, "--cpu-quota=100000")
    wait_for("a worker is alive without a coordinator", lambda: worker.passes("livenessProbe"))
    assert not worker.passes("readinessProbe")
    alias = f"--network-alias={manifests['Service']['metadata']['name']}"
    coordinator = Pod(manifests["StatefulSet"], scratch, stack, alias)
    probes = "startupProbe", "livenessProbe", "readinessProbe"
    wait_for("the coordinator passes its probes", lambda: all(map(coordinator.passes, probes)))
    wait_for("the worker is ready", lambda: worker.passes("readinessProbe"))
    joined = worker.entry("joined")
    assert joined["threads"] == 1, joined
    assert joined["memory"] <= byte_count(worker.container["resources"]["limits"]["memory"]), joined

    jobs = [Pod(manifests["Job"], scratch, stack) for _ in range(2)]
    assert [run("docker", "wait", job.id) for job in jobs] == ["0", "0"], [job.log() for job in jobs]
    wait_for("the example Job's fit is done", lambda: bool(coordinator.entry('"done"')))
    assert coordinator.log().count('"queued"') == 1, "a Job's second pod made a second fit"
    for pod in worker, coordinator:
        run("docker", "stop", pod.id)
        assert run("docker", "wait", pod.id) == "0", pod.log()
    print("ok: both stop cleanly on SIGTERM")


if __name__ == "__main__":
    with ExitStack() as cleanups:
        main(cleanups)
