"""Borrows a Dask cluster for one fit."""

import csv
import io
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import dask
import distributed
import pandas as pd
from dask.delayed import delayed

from . import _core
from . import _dask_plugins as plugins
from ._attributes import NODE_TABLES
from ._graphs import column, ends
from ._messages import tell
from ._network import MEANINGS, as_text, check_options, plain_table
from ._originals import Originals
from ._progress import Watcher
from ._tables import SIDE_TABLES
from ._times import is_listed, time_text, with_order

#: Files go to the scheduler's disk in pieces of so many bytes.
PIECE = 8 << 20


@dataclass
class Cluster:
    client: Any
    name: str
    url: str
    token: str
    #: On the scheduler, for the job's files, and whether the workers see it too.
    folder: Path
    is_shared: bool

    def fit_frame(
        self, frame: Any, fitting: Mapping[str, Any], reading: Mapping[str, Any], watcher: Watcher | None
    ) -> tuple[_core.Fit, Originals]:
        """Each partition becomes a part file, from the worker that holds it."""
        check_options(reading)
        if "memory" in fitting:
            raise ValueError("memory= limits a fit on this machine; on Dask, each worker keeps to its memory_limit")
        passed = [*MEANINGS, *NODE_TABLES, "two_mode"]
        if "time" in reading:
            reading = _with_time_order(frame, reading)
            passed.append("replicate")
        meanings = {name: reading[name] for name in passed if name in reading}
        layout = {
            "format": "edges",
            "header": True,
            "separator": "comma",
            "comment": "none",
            "no_node": "none",
            "encoding": "utf-8",
        }
        columns = {name: name for name in plain_table(frame._meta, reading).columns}
        flags = _core.flags(as_text(self._sent(fitting)), as_text(self._sent(meanings) | layout | columns))

        links = self.folder / "links"
        send = delayed(_send_part)
        parts = enumerate(frame.to_delayed())
        tasks = [send(part, links / f"part-{number:06}.csv", reading, self.is_shared) for number, part in parts]
        if not sum(self.client.compute(tasks, sync=True)):
            raise ValueError("the table has no links")

        job = self.client.run_on_scheduler(plugins.submit, self.name, [str(links), *flags])
        core = _core.Fit.fetch(job, self.url, self.token, watcher)
        return core, _originals(core, frame, reading)

    def _sent(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The same options, with each side table copied to the scheduler."""
        sent = dict(options)
        for name in sent.keys() & {*SIDE_TABLES, *NODE_TABLES}:
            path = Path(sent[name])
            path = path / "model.mmsb" if path.is_dir() else path
            sent[name] = self.folder / f"{name}-{path.name}"
            with path.open("rb") as file:
                _send(self.client, file, sent[name])
        return sent


@contextmanager
def borrow(client: Any) -> Iterator[Cluster]:
    """Whatever ends the block, Ctrl-C too, no process and no file of ours is left."""
    if not isinstance(client, distributed.Client) or client.asynchronous:
        raise TypeError("cluster= takes a distributed.Client that is not asynchronous; for a URL, use coordinator=")
    if client.security.require_encryption:
        tell(doubts=["Dask's TLS does not cover mmsb's own connections"])

    name, token = f"mmsb-{secrets.token_hex(6)}", secrets.token_hex(32)
    shared = dask.config.get("mmsb.store", None)
    try:
        client.register_plugin(plugins.Coordinator(name, token, client.id, shared and os.path.abspath(shared)))
        port, folder, build = client.run_on_scheduler(plugins.describe, name)
        client.register_plugin(plugins.Worker(port, token, build), name=name)
        url = plugins.joined(plugins.host_of(_scheduler_address(client)), port)
        yield Cluster(client, name, url, token, folder / "store", bool(shared))
    finally:
        if client.status == "running":
            client.run_on_scheduler(plugins.dismiss, name)


def _with_time_order(frame: Any, reading: Mapping[str, Any]) -> dict[str, Any]:
    if (name := column(frame._meta, "time", reading["time"])) is None:
        raise ValueError("time= names a column; to pool all times, leave it out")
    times = frame[name]
    if isinstance(times.dtype, pd.CategoricalDtype) and times.dtype.ordered:
        times = times.cat.as_known()
    return with_order(reading, times.dtype)


def _originals(core: _core.Fit, frame: Any, reading: Mapping[str, Any]) -> Originals:
    """Integers, and times that were listed. All else stays text, since the table is never here."""
    columns = ends(frame._meta, reading.get("source"), reading.get("target"), reading.get("time"))
    are_integers = [pd.api.types.is_integer_dtype(frame.dtypes[name]) for name in columns]
    by_mode = are_integers if core.is_two_mode() else [all(are_integers)]
    nodes = [
        pd.Index([int(name) for name in core.nodes(bool(mode))]) if is_integer else None
        for mode, is_integer in enumerate(by_mode)
    ]

    if is_listed(reading):
        return Originals(nodes, {time_text(time, is_listed=True): time for time in reading["time_order"]})
    if "time" in reading and "window" not in reading and pd.api.types.is_integer_dtype(frame.dtypes[reading["time"]]):
        return Originals(nodes, {step: int(step) for step in core.steps()})
    return Originals(nodes)


def _scheduler_address(client: Any) -> str:
    """As the client reaches it."""
    return str(client.scheduler.address)


def _send(client: Any, file: BinaryIO, path: Path) -> None:
    offset = 0
    while piece := file.read(PIECE):
        client.run_on_scheduler(plugins.write, path, offset, piece)
        offset += len(piece)


def _send_part(part: pd.DataFrame, path: Path, reading: Mapping[str, Any], is_shared: bool) -> int:
    """Returns its number of links."""
    if part.empty:
        return 0
    text = io.BytesIO()
    plain_table(part, reading).to_csv(text, index=False, na_rep="NA", quoting=csv.QUOTE_NONNUMERIC)
    if is_shared:
        path.write_bytes(text.getbuffer())
    else:
        text.seek(0)
        _send(distributed.get_client(), text, path)
    return len(part)
