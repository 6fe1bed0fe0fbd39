import pytest

from manual import run_examples, with_examples


@pytest.mark.parametrize("page", with_examples(frameworks=True), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    run_examples(page, tmp_path)
