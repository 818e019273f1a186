import pytest
from written_problems import HS71, INFEASIBLE, KNOWN, UNBOUNDED, solved


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name, capfd):
    result = solved(KNOWN[name].text, method="ipopt")
    assert (result.status, result.partition["blocks"]) == ("optimal", 1)
    KNOWN[name].check(result)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("text", INFEASIBLE)
def test_infeasible(text):
    assert solved(text, method="ipopt").status == "infeasible"


@pytest.mark.parametrize("text", UNBOUNDED)
def test_unbounded(text):
    assert solved(text, method="ipopt").status == "unbounded"


def test_the_iteration_limit_ends_it_with_a_history():
    result = solved(HS71, method="ipopt", max_iterations=3)
    assert (result.status, [line.iteration for line in result.history]) == ("limit", [0, 1, 2, 3])


def test_an_options_file_in_the_folder_is_not_read(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("output_file written.txt\n")
    monkeypatch.chdir(tmp_path)
    assert solved(HS71, method="ipopt").status == "optimal"
    assert not (tmp_path / "written.txt").exists()


def test_a_bound_with_a_huge_dual_is_not_relaxed():
    text = "variables:\n  x: {lower: 0, start: 1}\n  y:\nminimize: y\nconstraints:\n  steep: y >= 1e6 * x + x^2"
    result = solved(text, method="ipopt")
    assert result.status == "optimal" and result.objective == pytest.approx(0, abs=1e-5)
