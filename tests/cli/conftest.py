import pytest
from click.testing import CliRunner

from dotmark._cli import main


@pytest.fixture
def dotmark(tmp_path, monkeypatch):
    """Runs the command in a folder that holds a.csv, b.csv and c.csv: one pixel of mass each."""
    monkeypatch.chdir(tmp_path)
    for name, (row, column) in {"a": (0, 0), "b": (3, 4), "c": (3, 0)}.items():
        rows = (
            ",".join("2" if (i, j) == (row, column) else "0" for j in range(5)) for i in range(4)
        )
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
