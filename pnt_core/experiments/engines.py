"""Where trials run: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Any

from pnt_core.base.errors import InputError, PntError
from pnt_core.experiments.plan import Key, Plan
from pnt_core.experiments.trial import Bench, Trial, pack, run_packed

Job = tuple[Key, int | None]
"""A trial, and the budget that another trial set for it."""
Engine = Callable[[Sequence[Job]], Iterator[Trial]]

_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def open_engine(plan: Plan, workers: int | None, scheduler: str | None) -> AbstractContextManager[Engine]:
    if scheduler:
        return _dask(pack(plan), scheduler)
    if workers == 1:
        bench = Bench(plan)
        return nullcontext(lambda jobs: (bench.run(*job) for job in jobs))
    return closing(_Processes(pack(plan), workers))


def _lost(key: Key, error: BaseException) -> Trial:
    cause = "its process died" if isinstance(error, BrokenExecutor) else f"{type(error).__name__}: {error}"
    return Trial(key, errors={"worker": f"the trial did not finish: {cause}"})


class _Processes:
    def __init__(self, packed: bytes, workers: int | None) -> None:
        from loky import cpu_count

        self._packed = packed
        self._workers: int = workers or cpu_count()
        self._pool: Any = None

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Trial]:
        waiting = deque(jobs)
        while waiting:
            running: dict[Future[Trial], Job] = {}
            try:
                yield from self._drain(waiting, running)
            except BrokenExecutor:
                # One of these took its process down. Running each alone shows which.
                self.close()
                yield from map(self._alone, running.values())

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def _drain(self, waiting: deque[Job], running: dict[Future[Trial], Job]) -> Iterator[Trial]:
        while waiting or running:
            while waiting and len(running) < 2 * self._workers:
                future = self._submit(waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                key, _ = running.pop(future)
                yield _lost(key, error) if error else future.result()

    def _alone(self, job: Job) -> Trial:
        future = self._submit(job)
        if error := future.exception():
            self.close()
            return _lost(job[0], error)
        return future.result()

    def _submit(self, job: Job) -> "Future[Trial]":
        from loky import ProcessPoolExecutor

        with _without_current_folder():
            if self._pool is None:
                start = {"initializer": _start_worker, "initargs": (self._packed, os.getpid())}
                self._pool = ProcessPoolExecutor(self._workers, env=_ONE_THREAD, **start)
            future: Future[Trial] = self._pool.submit(_run_in_worker, *job)
        return future


@contextmanager
def _without_current_folder() -> Iterator[None]:
    """New interpreters would import from it, so that a plugin called random.py would replace Python's own."""
    was_set = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if not was_set:
            del os.environ["PYTHONSAFEPATH"]


_worker_plan = b""


def _start_worker(packed: bytes, parent: int) -> None:
    global _worker_plan
    _worker_plan = packed
    sys.stdout = sys.stderr  # the results go to standard output, and a plugin's prints should not
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _run_in_worker(key: Key, bound: int | None) -> Trial:
    return run_packed(_worker_plan, key, bound)


@contextmanager
def _dask(packed: bytes, address: str) -> Iterator[Engine]:
    try:
        import distributed
    except ImportError:
        raise PntError(
            "--scheduler needs Dask: install pnt with its 'dask' extra, as in pip install '.[dask]'"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def run(jobs: Sequence[Job]) -> Iterator[Trial]:
        keys = {client.submit(run_packed, plan, *job, pure=False): job[0] for job in jobs}
        for future in dask.as_completed(list(keys)):
            key = keys.pop(future)
            yield future.result() if future.status == "finished" else _lost(key, _why(future))

    with client:
        plan = client.submit(bytes, packed)  # as a task, it outlives the loss of any one worker
        yield run


def _why(future: Any) -> BaseException:
    if future.status == "error":
        error: BaseException = future.exception()
        return error
    raise PntError("lost the Dask scheduler; run the command again to resume")
