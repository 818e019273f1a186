import csv
import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import CROSSED, ENVIRONMENT, PROFIT, ROOT, cpre, saved, strict_json
from pytest import approx

from cpre import InputError
from cpre.cli import job
from cpre.report.document import versions


def report(name):
    return strict_json(Path(name).read_text())


@pytest.mark.parametrize("blocks", [1, 2])
def test_a_solve_of_an_nl_file_imports_no_slow_library_that_it_can_do_without(run, folder, blocks):
    run("convert chain.yaml chain.nl --set n=16000")
    flags = "--blocks", blocks, "--workers", 2
    done = cpre(folder, "solve", "chain.nl", *flags, env={**ENVIRONMENT, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "numpy" in imported
    assert not imported & {"numpy.ma", "numpy.random", "scipy", "matplotlib", "rich", "yaml"}


def test_the_report_has_the_answer_and_what_repeats_the_run(run):
    done = run("solve profit.yaml --set cap=5 --tol 1e-8")
    found = report("profit.report.json")
    assert (done.code, done.errors) == (0, "")
    assert done.output.startswith("profit.yaml: optimal.") and "x = 1, y = 4" in done.output
    assert (found["format"], found["status"], found["objective"]) == (1, "optimal", approx(7))
    assert found["variables"] == approx({"x": 1, "y": 4})
    assert found["duals"] == approx({"total": 1}) and found["bound_duals"] == approx({"x": 2, "y": 0})
    assert found["residuals"] == approx({"violation": 0, "stationarity": 0, "gap": 0}, abs=1e-7)
    assert found["stages"][-1]["method"] == found["method"] and found["stages"][-1]["outcome"] == "optimal"
    assert found["history"][-1]["objective"] == approx(7)
    assert found["seconds"].keys() >= {"read", "partition", "compile", "solve", "total"}
    assert (found["partition"]["components"], found["workers"]) == (1, 1)
    assert found["input"]["sha256"] == hashlib.sha256(PROFIT.encode()).hexdigest()
    assert (found["parameters"], found["settings"]["tol"]) == ({"cap": "5"}, 1e-8)


def test_versions_are_those_installed():
    from importlib.metadata import version

    assert all(versions()[name] == version(name) for name in ("numpy", "casadi", "kahypar"))


def test_later_settings_win(run, folder):
    saved(folder, "own.yaml", PROFIT + "solver: {tol: 1e-3, seed: 1, max_iterations: 71, time_limit: 900}")
    saved(folder, "config.yaml", "seed: 2\nmax_iterations: 72\ntime_limit: 901")
    done = run(
        "solve own.yaml --time-limit 903 --option max-iterations=73 --option time_limit=902 --config config.yaml --json"
    )
    settings = strict_json(done.output)["settings"]
    assert [settings[key] for key in ("tol", "seed", "max_iterations", "time_limit")] == [1e-3, 2, 73, 903]


@pytest.mark.parametrize("config", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_ready_configs_solve(run, folder, config):
    saved(folder, "config.yaml", config.read_text())
    assert strict_json(run("solve chain.yaml --config config.yaml --json").output)["objective"] == approx(20, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "flags", "code", "status"),
    [
        (CROSSED, "", 3, "infeasible"),
        ("variables: {x: , y: }\nminimize: x\nconstraints: [x <= y]", "", 4, "unbounded"),
        ("variables: {x: {start: 9}}\nminimize: exp(x) - x", "--max-iterations 1", 5, "limit"),
        ("variables: {x: }\nminimize: log(-1 - x^2)", "", 1, "failed"),
    ],
)
def test_exit_codes_with_every_kind_of_report(run, folder, text, flags, code, status):
    saved(folder, "p.yaml", text)
    assert run(f"solve p.yaml --report r.json --report r.csv --report r.sol --report r.html {flags}").code == code
    assert report("r.json")["status"] == status
    assert status in Path("r.sol").read_text() and f'class="{status}"' in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve missing.yaml", "missing.yaml: no such file"),
        ("solve profit.yaml --tol fast", "tol cannot be 'fast'"),
        ("solve profit.yaml --option toll=1", "did you mean 'tol'"),
        ("solve profit.yaml --set cap", "NAME=VALUE"),
        ("solve profit.yaml --blcks 2", "--blocks"),
        ("solve profit.yaml --report r.txt", ".json or .html or .csv or .sol"),
        ("solve --summary chain.yaml profit.yaml", "end it with .csv"),
        ("solve profit.yaml --report no/r.json", "folder does not exist"),
        ("solve profit.yaml --report r.csv --summary ./r.csv", "two outputs"),
        ("solve profit.yaml --summary profit.yaml", "this is an input"),
        ("profit.yaml", "cpre solve profit.yaml"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(run, folder, line, cause):
    done = run(line)
    assert (done.code, done.output, done.errors.count("\n")) == (2, "", 1) and cause in done.errors
    assert sorted(os.listdir(folder)) == ["chain.yaml", "profit.yaml"]


@pytest.mark.parametrize(
    "line", ["p.yaml --report data.csv", "p.yaml --report link.csv", "profit.yaml p.yaml --summary data.csv"]
)
def test_a_table_is_never_overwritten(run, folder, line):
    table = saved(folder, "data.csv", "name\na\n")
    (folder / "link.csv").symlink_to(table)
    saved(folder, "p.yaml", "sets: {S: {file: data.csv, index: [name]}}\nvariables:\n  x[s in S]:")
    done = run(f"solve {line}")
    assert done.code == 2 and "overwritten" in done.errors and table.read_text() == "name\na\n"


def test_a_batch_goes_on_and_keeps_reports_apart(run, folder):
    saved(folder, "other/profit.yaml", PROFIT.replace("cap: 4", "cap: 10"))
    saved(folder, "crossed.yaml", CROSSED)
    done = run("solve profit.yaml crossed.yaml =bad.yaml other/profit.yaml --summary all.csv --json")
    rows = list(csv.DictReader(Path("all.csv").read_text().splitlines()))
    assert done.code == 3
    assert [row["status"] for row in rows] == ["optimal", "infeasible", "refused", "optimal"]
    assert rows[2]["file"] == "'=bad.yaml" and float(rows[3]["objective"]) == approx(12)
    assert [report(f"{stem}.report.json")["objective"] for stem in ("profit", "profit-2")] == approx([6, 12])
    assert [strict_json(line)["status"] for line in done.output.splitlines()] == ["optimal", "infeasible", "optimal"]


def test_named_reports_of_a_batch_get_the_stem(run):
    done = run("solve profit.yaml chain.yaml --report run.json --quiet")
    assert done.output + done.errors == ""
    assert [report(f"{stem}.run.json")["objective"] for stem in ("profit", "chain")] == approx([6, 20], rel=1e-5)


def test_a_start_can_be_updated_in_place(run):
    run("solve chain.yaml --report r.json")
    done = run("solve chain.yaml --start r.json --report r.json --log")
    assert report("r.json")["history"][0]["objective"] == approx(20, rel=1e-3)
    assert done.code == 0 and len(done.errors.splitlines()) == 1 + len(report("r.json")["history"])


@pytest.mark.parametrize(("name", "checkpoint"), [("r.json", "r.json"), ("r.csv", "r.csv.checkpoint.json")])
def test_checkpoints_are_starts(run, folder, monkeypatch, name, checkpoint):
    def copying(result, path, write=job.write_report):
        write(result, path)
        if result.status == "interrupted":
            saved(folder, "copy.json", Path(checkpoint).read_text())

    monkeypatch.setattr(job, "write_report", copying)
    run(f"solve chain.yaml --report {name} --option checkpoint_seconds=1e-9")
    assert not list(folder.glob("*checkpoint*"))
    resumed = strict_json(run("solve chain.yaml --start copy.json --json").output)
    assert resumed["history"][0]["objective"] == approx(20, rel=1e-2)


def test_a_result_outlives_a_full_disk(run, folder, monkeypatch):
    def full(result, path, write=job.write_report):
        if path.name == "r.json":
            raise InputError("no space", path)
        write(result, path)

    monkeypatch.setattr(job, "write_report", full)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    done = run("solve profit.yaml --report r.json --report r.csv")
    assert done.code == 1 and Path("r.csv").exists()
    assert report(done.errors.split()[-1])["objective"] == approx(6, rel=1e-5)


def test_an_internal_fault_is_one_line(run, monkeypatch):
    monkeypatch.delenv("CPRE_TRACEBACK", raising=False)
    monkeypatch.setattr(job, "run", lambda *_: 1 / 0)
    done = run("solve profit.yaml")
    assert (done.code, done.errors.count("\n")) == (1, 1) and "ZeroDivisionError" in done.errors
    monkeypatch.setenv("CPRE_TRACEBACK", "1")
    assert "Traceback" in run("solve profit.yaml").errors


def test_a_closed_pipe_costs_no_report(folder):
    reader, writer = os.pipe()
    os.close(reader)
    done = cpre(folder, "solve", "profit.yaml", "chain.yaml", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")
    assert report("chain.report.json")["status"] == "optimal"


def imported_by(folder, *arguments):
    done = cpre(folder, *arguments, env={**ENVIRONMENT, "PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_heavy_packages_are_imported_only_when_needed(run, folder):
    assert not imported_by(folder, "-v") & {"click", "numpy"}
    assert imported_by(folder, "solve", "--help") & {"click", "numpy"} == {"click"}
    run("convert chain.yaml chain.nl")
    assert imported_by(folder, "solve", "chain.nl") & {"numpy", "matplotlib", "rich", "yaml"} == {"numpy"}


def test_a_terminal_gets_a_live_line(folder):
    script = (
        "import time, pathlib, cpre.cli.progress as p, cpre.result as r; p.PATIENCE = 0\n"
        "with p.showing_progress(pathlib.Path('a.nl'), p.Clock(), False, False) as show:\n"
        "    show(r.Iteration(7, 12.5, 0.1, 0.2, 'schur', 0.0)); time.sleep(0.3)"
    )
    screen, terminal = os.openpty()
    environment = {**ENVIRONMENT, "TERM": "xterm", "COLUMNS": "100"}
    subprocess.run([sys.executable, "-c", script], stderr=terminal, env=environment, check=True, timeout=60)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "schur 7  objective 12.5" in shown


def test_control_characters_do_not_reach_the_terminal(run):
    assert "\\x1b[2J" in run("solve profit.yaml --start \x1b[2J.json").errors
