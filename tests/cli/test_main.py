import pytest


@pytest.mark.parametrize("command", ["distance", "pairwise", "generate", "bench", "report"])
def test_every_command_is_reachable(dotmark, command):
    assert dotmark(command, "--help").stdout.startswith(f"Usage: dotmark {command} ")


def test_the_version_is_that_of_the_installed_package(dotmark, tmp_path, monkeypatch):
    record = tmp_path / "dotmark-9.8.7.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: dotmark\nVersion: 9.8.7\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert dotmark("--version").stdout == "dotmark 9.8.7\n"
