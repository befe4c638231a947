"""A cluster of capped Docker containers on a network of their own. It needs root, `tc` and `nsenter`."""

import json
import os
import re
import secrets
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

NAME = f"mmsb-bench-{os.getpid()}"
# In microseconds. With a short period, a container cannot save up its time while it waits for another.
PERIOD = 10_000


def run(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True).strip()


@dataclass(frozen=True)
class Caps:
    cores: float | None = None
    megabits: float | None = None
    megabytes: int | None = None

    def flags(self) -> list[str]:
        flags = []
        if self.cores:
            flags += [f"--cpu-period={PERIOD}", f"--cpu-quota={round(self.cores * PERIOD)}"]
        if self.megabytes:
            flags += [f"--memory={self.megabytes * 10**6}", f"--memory-swap={self.megabytes * 10**6}"]
        return flags


@dataclass
class Usage:
    seconds: float
    megabytes: float
    megabytes_received: float


class Container:
    def __init__(self, stack: ExitStack, folder: Path, caps: Caps, token: str, *arguments: object) -> None:
        flags = [f"--network={NAME}", f"--volume={folder}:{folder}", f"--env=MMSB_TOKEN={token}", *caps.flags()]
        self.id = run("docker", "run", "--detach", *flags, NAME, "/mmsb", *arguments)
        stack.callback(run, "docker", "rm", "--force", self.id)

        (facts,) = json.loads(run("docker", "inspect", self.id))
        self.process = Path("/proc", str(facts["State"]["Pid"]))
        self.address = facts["NetworkSettings"]["Networks"][NAME]["IPAddress"]
        if caps.megabits:
            self.cap_link(caps.megabits)

    def cap_link(self, megabits: float) -> None:
        """Each way: at the container's end of its cable, and at the other."""
        inside = ["nsenter", f"--net={self.process}/ns/net"]
        (own,) = json.loads(run(*inside, "ip", "-json", "link", "show", "eth0"))
        other = next(end for end in json.loads(run("ip", "-json", "link")) if end["ifindex"] == own["link_index"])
        bucket = ["root", "tbf", "rate", f"{megabits}mbit", "burst", "128k", "latency", "200ms"]
        run(*inside, "tc", "qdisc", "add", "dev", "eth0", *bucket)
        run("tc", "qdisc", "add", "dev", other["ifname"], *bucket)

    def usage(self) -> Usage:
        def number(file: str, label: str) -> int:
            return int(re.findall(rf"{label}:\s*(\d+)", (self.process / file).read_text())[0])

        ticks = (self.process / "stat").read_text().rpartition(")")[2].split()[11:13]
        seconds = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
        return Usage(seconds, number("status", "VmHWM") * 1024 / 1e6, number("net/dev", "eth0") / 1e6)

    def log(self) -> str:
        return subprocess.check_output(["docker", "logs", self.id], stderr=subprocess.STDOUT, text=True)

    def kill(self) -> None:
        run("docker", "kill", self.id)


@dataclass
class Cluster:
    binary: Path
    token: str
    coordinator: Container
    workers: list[Container]

    def client(self, *arguments: object, **options: Any) -> subprocess.Popen[bytes]:
        line = [self.binary, *arguments, "--coordinator", f"http://{self.coordinator.address}:7070"]
        return subprocess.Popen(list(map(str, line)), env={"MMSB_TOKEN": self.token}, **options)


@dataclass
class Site:
    """An image with the binary, a network, and a folder that every container has at the same path."""

    binary: Path
    folder: Path

    @classmethod
    @contextmanager
    def open(cls, binary: Path, folder: Path) -> Iterator["Site"]:
        libraries = re.findall(r"\s(/\S+)", run("ldd", binary))
        renamed = f"--transform=s,^{binary.name}$,mmsb,"
        archive = ["tar", "-cPh", renamed, *libraries, "-C", str(binary.parent), binary.name]
        with ExitStack() as stack:
            subprocess.check_output(["docker", "import", "-", NAME], input=subprocess.check_output(archive))
            stack.callback(run, "docker", "rmi", NAME)
            run("docker", "network", "create", "--internal", NAME)
            stack.callback(run, "docker", "network", "rm", NAME)
            yield cls(binary, folder)

    def fit_alone(self, caps: Caps, *arguments: object) -> None:
        flags = ["--rm", "--network=none", f"--volume={self.folder}:{self.folder}", *caps.flags()]
        line = ["docker", "run", *flags, NAME, "/mmsb", "fit", "--threads=1", *map(str, arguments)]
        subprocess.run(line, check=True, capture_output=True)

    @contextmanager
    def cluster(self, count: int, workers: Caps, coordinator: Caps) -> Iterator[Cluster]:
        """The folder is its store."""
        token = secrets.token_hex(16)
        with ExitStack() as stack:
            serve = ["coordinator", "--listen=0.0.0.0:7070", "--state=/state", f"--store={self.folder}"]
            leader = Container(stack, self.folder, coordinator, token, *serve)
            work = ["worker", "--threads=1", f"--coordinator=http://{leader.address}:7070"]
            crew = [Container(stack, self.folder, workers, token, *work) for _ in range(count)]
            while leader.log().count("a worker joined") < count:
                time.sleep(0.2)
            yield Cluster(self.binary, token, leader, crew)
