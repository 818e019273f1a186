import pytest

from cpre.errors import InputError
from cpre.formats.config import read_config


@pytest.mark.parametrize(
    "text",
    ["tol: 1e-8\nMax-Terms: 1e9", "solver:\n  tol: 1e-8\n  max_terms: 1e9", "tol: 1e-8\nsolver: {max_terms: 1e9}"],
)
def test_keys_are_flat_or_under_solver(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text)
    assert read_config(tmp_path / "a.yaml") == {"tol": "1e-8", "max_terms": "1e9"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("metod: schur", "did you mean 'method'"),
        ("tol: -1", "above 0"),
        ("tol: [1]", "not a list"),
        ("solver: {seed: 2}", "duplicate"),
    ],
)
def test_faults_give_file_and_line(tmp_path, text, cause):
    (tmp_path / "a.yaml").write_text(f"seed: 1\n{text}")
    with pytest.raises(InputError, match=cause) as caught:
        read_config(tmp_path / "a.yaml")
    assert (caught.value.file, caught.value.line) == (tmp_path / "a.yaml", 2)
