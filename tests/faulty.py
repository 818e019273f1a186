"""Run the real command, with a fault at a known moment: `python faulty.py FAULT ARGUMENT...`."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import held

PROBLEMS = Path(__file__).parents[1] / "problems"
MPIEXEC = Path(sys.executable).with_name("mpiexec")
MOMENT = 4  # the line of the history at which the fault comes


def on_last_worker(context, function, *arguments):
    count = context.workers.count
    assert count > 1
    context.workers.place(held.Probe, [()] * count).call_some(held.Probe.apply, {count - 1: (function, *arguments)})


def pause(context):
    os.write(2, f"paused {os.getpid()}\n".encode())
    while not context.clock.interrupted:
        time.sleep(0.01)


def kill_workers(context):
    """Not a fork server, which is a child that has children."""
    for child in held.children_of(os.getpid()):
        for worker in held.children_of(child) or [child]:
            os.kill(worker, signal.SIGKILL)
            held.ends(worker)


def run_out_of_time(context):
    context.clock.limit = context.clock.elapsed


FAULTS = {
    "pause": pause,
    "block": lambda context: held.block(),
    "crash": lambda context: held.crash(),
    "kill": kill_workers,
    "kill-always": kill_workers,
    "late": run_out_of_time,
    "late-block": lambda context: (run_out_of_time(context), held.block()),
    "worker-block": lambda context: on_last_worker(context, held.block),
    "worker-crash": lambda context: on_last_worker(context, held.crash),
    "worker-error": lambda context: on_last_worker(context, divmod, 1, 0),
}


def main(fault):
    from cpre.workers import tune_process

    tune_process()
    from cpre import cli
    from cpre.cli import job

    solve = job.run

    def run(problem, context, *arguments):
        history = []

        def on_iteration(iteration):
            history.append(iteration)
            if len(history) == MOMENT or (len(history) > MOMENT and fault.endswith("always")):
                FAULTS[fault](context)

        return solve(problem, replace(context, on_iteration=on_iteration), *arguments)

    if fault == "read-block":
        job.read_and_warn = lambda *_: held.block()
    job.run = run
    cli.main()


class Command:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder

    def await_fault(self):
        """The process that has paused or blocked."""
        line = self.process.stderr.readline()
        assert line.startswith(("paused", "blocked")), line
        return int(line.split()[1])

    def finish(self):
        """The exit code. It returns only when no process is left that holds the output."""
        self.output, self.errors = self.process.communicate(timeout=held.PATIENCE)
        assert "Traceback" not in self.errors
        return self.process.returncode

    @property
    def report(self):
        (path,) = self.folder.glob("*.report.json")
        return json.loads(path.read_text())


@contextmanager
def started(folder, fault, *arguments, ranks=None, environment=(), launcher=(MPIEXEC,)):
    launcher = [*launcher, "-n", str(ranks)] if ranks else []
    program = [Path(sys.executable).with_name("cpre")] if fault == "none" else [sys.executable, __file__, fault]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    variables = {**os.environ, **dict(environment)}
    line = [*launcher, *program, *map(str, arguments)]
    with subprocess.Popen(line, cwd=folder, env=variables, process_group=0, **pipes) as process:
        try:
            yield Command(process, folder)
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def finished(folder, fault, *arguments, **options):
    with started(folder, fault, *arguments, **options) as command:
        command.code = command.finish()
    return command


if __name__ == "__main__":
    main(sys.argv.pop(1))
