"""Solving a batch on a Dask cluster. Importing this needs the extra ``qpgis[cluster]``."""

import pickle
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import distributed

from qpgis._version import __version__
from qpgis.analysis.planning.batch import Endings, Runner
from qpgis.analysis.planning.edits import Edit
from qpgis.analysis.planning.study import Outcome, Study
from qpgis.errors import InputError, QpgisError

CONNECT_SECONDS = 10
WORKER_SECONDS = 120  # a cluster that starts its workers on demand needs a while


class _Carrier(distributed.WorkerPlugin):
    """Takes a study to every worker once, also to one that joins or restarts later."""

    def __init__(self, study: Study) -> None:
        # Dask's own pickles give read-only arrays, for which the solver would be compiled anew.
        self._pickled = pickle.dumps(study, protocol=4)
        self._version = __version__

    def setup(self, worker: Any) -> None:
        if self._version != __version__:
            raise InputError(f"a worker has qpgis {__version__}")
        self.study: Study = pickle.loads(self._pickled)


def _solve(carrier: str, key: str, edit: Edit) -> tuple[str, Outcome]:
    plugin: Any = distributed.get_worker().plugins[carrier]
    return key, plugin.study.outcome(edit)


@contextmanager
def cluster_runner(address: str) -> Iterator[Runner]:
    """A `Runner` on the scheduler at this address. A case whose worker dies is solved by another."""
    client = _connect(address)
    carriers: dict[str, str] = {}  # by the study's fingerprint

    def run(study: Study, edits: Mapping[str, Edit]) -> Endings:
        if (mark := study.fingerprint()) not in carriers:
            carriers[mark] = f"qpgis-{uuid.uuid4().hex}"
            _send(client, study, carriers[mark], address)
        futures = [client.submit(_solve, carriers[mark], *case, pure=False) for case in edits.items()]
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                raise QpgisError(
                    f"--scheduler {address}: the cluster lost a case ({type(error).__name__}: {error}). "
                    "The finished ones are saved: run the command again to resume."
                ) from error
            yield outcome

    with client:
        try:
            yield run
        finally:
            for name in carriers.values() if client.status == "running" else ():
                with suppress(OSError, ValueError, KeyError):
                    client.unregister_worker_plugin(name)


def _connect(address: str) -> distributed.Client:
    try:
        with warnings.catch_warnings(action="ignore"):
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Give the address that "
            "`dask scheduler` printed, or leave the option out to solve on this computer."
        ) from None


def _send(client: distributed.Client, study: Study, name: str, address: str) -> None:
    # A worker runs a case on each of its threads, so a case takes one unless told otherwise.
    settings = replace(study.settings, threads=study.settings.threads or 1)
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"--scheduler {address} has no workers. Start some with `dask worker`.") from None
    try:
        client.register_plugin(_Carrier(replace(study, settings=settings)), name=name)
    except Exception as error:  # whatever went wrong on a worker
        raise InputError(
            f"--scheduler {address}: the workers could not take the network ({error}). "
            f"Install qpgis {__version__} on each."
        ) from None
