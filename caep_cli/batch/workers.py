"""Where tasks run: here, or in a pool of local processes."""

import os
import signal
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from caep_cli.batch.tasks import run_task
from caep_cli.results.stacking import Block
from caep_cli.runners.outputs import Progress, part
from caep_cli.spec.spec import Spec

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

Blocks = Generator[Block, None, None]
# Given a spec and lists of points, yields their blocks in any order.
Workers = Callable[[Spec, list[list[int]], Progress], Blocks]

LOST = "the process that computed it was killed, perhaps for lack of memory. Use fewer jobs, or a smaller run"
_ATTEMPTS = 2


def in_this_process(spec: Spec, todo: list[list[int]], progress: Progress) -> Blocks:
    for done, points in enumerate(todo):
        yield from run_task(spec, points, part(progress, done / len(todo), (done + 1) / len(todo)))
        progress((done + 1) / len(todo))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Pool:
    """The standard pools cannot say which task a dead worker held, nor stop a worker in the middle of one."""

    jobs: int

    def __call__(self, spec: Spec, todo: list[list[int]], progress: Progress) -> Blocks:
        from multiprocessing.connection import wait

        queue, done = deque((points, 1) for points in todo), 0
        processes: dict[Connection, BaseProcess] = {}
        busy: dict[Connection, tuple[list[int], int]] = {}

        def assign(pipe: "Connection") -> None:
            if queue:
                busy[pipe] = queue.popleft()
                with suppress(OSError):  # if the worker is dead, the next wait says so
                    pipe.send(busy[pipe][0])

        try:
            while queue or busy:
                for pipe in _started(spec, min(self.jobs - len(busy), len(queue)), processes):
                    assign(pipe)
                ready = wait(list(busy))
                for pipe in [each for each in busy if each in ready]:
                    points, attempt = busy.pop(pipe)
                    try:
                        blocks = pipe.recv()
                        assign(pipe)
                    except (EOFError, OSError):
                        if attempt < _ATTEMPTS:
                            queue.appendleft((points, attempt + 1))
                            continue
                        blocks = [Block(points, error=LOST)]
                    yield from blocks
                    done += 1
                    progress(done / len(todo))
        finally:
            for pipe, process in processes.items():
                process.kill()
                process.join()
                pipe.close()


def _started(spec: Spec, count: int, processes: "dict[Connection, BaseProcess]") -> "list[Connection]":
    """Fresh interpreters, which take one BLAS thread each from the environment that the command sets."""
    import multiprocessing

    context, pipes = multiprocessing.get_context("spawn"), []
    for _ in range(count):
        pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C reaches the whole group. A child inherits the block, and leaves the parent to answer it.
        mask = getattr(signal, "pthread_sigmask", lambda how, signals: ())
        before = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT})
        try:
            process.start()
            processes[pipe] = process
        finally:
            mask(getattr(signal, "SIG_SETMASK", 0), before)
        theirs.close()
        pipes.append(pipe)
    for pipe in pipes:
        with suppress(OSError):
            pipe.send(spec)
    return pipes


def _serve(pipe: "Connection") -> None:
    import multiprocessing
    import threading

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        spec = pipe.recv()
        while True:
            pipe.send(run_task(spec, pipe.recv()))
