from importlib.metadata import version

import pytest


@pytest.mark.parametrize("command", ["distance", "pairwise", "generate", "bench", "report"])
def test_every_command_is_reachable(dotmark, command):
    assert dotmark(command, "--help").stdout.startswith(f"Usage: dotmark {command} ")


def test_the_version_is_that_of_the_installed_package(dotmark):
    assert dotmark("--version").stdout == f"dotmark {version('dotmark')}\n"
