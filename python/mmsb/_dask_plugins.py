"""What runs beside Dask's processes: a coordinator on its scheduler, and a worker on each of its own."""

import asyncio
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin
from distributed.comm.addressing import get_address_host, parse_address

from . import _core
from ._processes import Server, start

#: How often, and how many times, a new coordinator's port is tried.
START_PAUSE = 0.05
START_TRIES = 1200


def host_of(address: str) -> str:
    """The host in one of Dask's addresses."""
    return "127.0.0.1" if parse_address(address)[0] == "inproc" else str(get_address_host(address))


def joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Coordinator(SchedulerPlugin):
    """Listens where the scheduler does. It ends with the fit, with its client or with the scheduler."""

    def __init__(self, name: str, token: str, client: str, shared: str | None) -> None:
        self.name = name
        self._token = token
        self._client = client
        self._shared = shared
        self._server: Server | None = None
        self._submission: subprocess.Popen[str] | None = None

    async def start(self, scheduler: Any) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="mmsb-", dir=self._shared))
        (self.folder / "store" / "links").mkdir(parents=True)

        host = host_of(scheduler.listen_address)
        with socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as free:
            self.port: int = free.getsockname()[1]
        self._host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        arguments = [f"--listen={joined(host or '0.0.0.0', self.port)}", f"--state={self.folder / 'state'}"]
        if self._shared:
            arguments.append(f"--store={self.folder / 'store'}")
        self._server = Server(["coordinator", *arguments], self._token)

    async def wait_until_serving(self) -> None:
        for _ in range(START_TRIES):
            try:
                _, connection = await asyncio.open_connection(self._host, self.port)
            except OSError:
                await asyncio.sleep(START_PAUSE)
            else:
                connection.close()
                return
        raise RuntimeError("the coordinator did not start on Dask's scheduler; the scheduler's log says why")

    def submit(self, arguments: Sequence[str]) -> str:
        """Returns the job's id."""
        address = f"--coordinator={joined(self._host, self.port)}"
        self._submission = start(["submit", "--quiet", address, *arguments], self._token)
        with self._submission as process:
            errors, output = (stream.read() if stream else "" for stream in (process.stderr, process.stdout))
            status = process.wait()
        if status:
            raise (ValueError if status == 2 else RuntimeError)(errors.rpartition("error: ")[2].strip())
        return output.strip()

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.loop.add_callback(dismiss, self.name, scheduler)

    async def close(self) -> None:
        if self._submission:
            self._submission.kill()
        if self._server:
            await asyncio.to_thread(self._server.stop)
            await asyncio.to_thread(shutil.rmtree, self.folder, ignore_errors=True)


class Worker(WorkerPlugin):
    """Has the threads and the memory of Dask's worker. Dask sets it up again on any worker that starts later."""

    def __init__(self, port: int, token: str, build: str) -> None:
        self._port = port
        self._token = token
        self._build = build
        self._server: Server | None = None

    def setup(self, worker: Any) -> None:
        if _core.BUILD != self._build:
            raise RuntimeError(
                f"a Dask worker has mmsb {_core.BUILD}, and the scheduler {self._build}; install the same wheel on all"
            )
        coordinator = joined(host_of(worker.scheduler.address), self._port)
        arguments = [f"--coordinator={coordinator}", f"--threads={worker.state.nthreads}", f"--name=dask/{worker.name}"]
        if limit := worker.memory_manager.memory_limit:
            arguments.append(f"--memory={limit}")
        self._server = Server(["worker", *arguments], self._token)

    def teardown(self, worker: Any) -> None:
        if self._server:
            self._server.stop()


# Dask runs each of these on its scheduler.


async def describe(name: str, dask_scheduler: Any) -> tuple[int, Path, str]:
    """The coordinator's port, folder and build, once it serves."""
    coordinator = dask_scheduler.plugins[name]
    await coordinator.wait_until_serving()
    return coordinator.port, coordinator.folder, _core.BUILD


async def write(path: Path, offset: int, piece: bytes) -> None:
    """Safe to repeat, as Dask does with the task of a lost worker."""

    def write_now() -> None:
        path.touch()
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(piece)

    await asyncio.to_thread(write_now)


async def submit(name: str, arguments: Sequence[str], dask_scheduler: Any) -> str:
    return str(await asyncio.to_thread(dask_scheduler.plugins[name].submit, arguments))


async def dismiss(name: str, dask_scheduler: Any) -> None:
    """Ends all processes of a fit, and removes its files."""
    coordinator = dask_scheduler.plugins.pop(name, None)
    try:
        if name in dask_scheduler.worker_plugins:
            await dask_scheduler.unregister_worker_plugin(comm=None, name=name)
    finally:
        if coordinator:
            await coordinator.close()
