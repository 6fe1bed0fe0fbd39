from importlib.metadata import version

import pytest


@pytest.mark.parametrize("command", ["distance", "pairwise", "generate", "bench", "report"])
def test_every_command_is_reachable(dotmark, command):
    assert dotmark(command, "--help").stdout.startswith(f"Usage: dotmark {command} ")


def test_the_version_is_that_of_the_installed_package(dotmark):
    assert dotmark("--version").stdout == f"dotmark {version('dotmark')}\n"


@pytest.mark.parametrize("command", [["pairwise", "-o"], ["distance", "--plan"]])
def test_a_forgotten_output_name_does_not_cost_an_image(dotmark, tmp_path, command):
    before = (tmp_path / "a.csv").read_text()
    assert "a.csv holds an image" in dotmark(*command, "a.csv", "b.csv", "c.csv", status=1).stderr
    assert (tmp_path / "a.csv").read_text() == before
    for _ in range(2):
        dotmark(*command, "out.csv", "b.csv", "c.csv")


def test_shapes_that_suggest_a_slip_get_a_note(dotmark, tmp_path):
    (tmp_path / "x.csv").write_text("5,7\n" * 30)
    assert "--points" in dotmark("distance", "x.csv", "x.csv").stderr
    assert "not scaled" in dotmark("distance", "x.csv", "a.csv").stderr
    assert dotmark("distance", "a.csv", "b.csv").stderr == ""
