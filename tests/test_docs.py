"""The manual's examples run, page by page and in order, and its links lead somewhere."""

import re

import pytest

from manual import PAGES, run_examples, with_examples


@pytest.mark.parametrize("page", with_examples(frameworks=False), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
