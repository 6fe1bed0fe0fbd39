"""Which program a subprocess runs."""

import sys

import pytest

import dotmark as dm
from dotmark._runtime import child


def test_a_frozen_program_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    with pytest.raises(dm.UnavailableError, match="frozen"):
        child.Child("dotmark._files.fields.serve", None)


def test_windows_goes_past_the_launcher_of_a_virtual_environment(monkeypatch):
    for name, value in {
        "platform": "win32",
        "executable": "venv",
        "_base_executable": "base",
    }.items():
        monkeypatch.setattr(sys, name, value)
    found = child._interpreter()
    monkeypatch.undo()
    assert found == ("base", {"__PYVENV_LAUNCHER__": "venv"})
