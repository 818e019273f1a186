import numpy as np
from written_problems import HS71
from yaml_problems import problem_of

from cpre.methods.ipopt import WholeIpopt
from cpre.model import Point
from cpre.pipeline import run
from cpre.termination.stopping import IpoptEnded


def test_ipopt_resumes_twice_and_then_begins_again_without_the_duals_of_a_warm_start(monkeypatch):
    runs = []

    def stalling(method):
        variant = method.task.variant
        runs.append((variant.resumes, variant.is_adaptive, variant.is_widened, method.task.warm))
        yield method.task.progress_at(method.task.start)
        raise IpoptEnded("stalled", "No point passes.")

    monkeypatch.setattr(WholeIpopt, "iterations", stalling)
    problem = problem_of(HS71, options={"method": "ipopt"})
    result = run(problem, start=Point(problem.model.start, np.ones(2), np.zeros(4)))
    assert result.status == "stalled"
    assert runs[:5] == [
        (False, False, False, True),
        (True, False, False, True),
        (True, False, False, True),
        (False, True, False, False),
        (False, False, True, False),
    ]
