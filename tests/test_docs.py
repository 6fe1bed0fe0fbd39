"""The examples of the manual and of the docstrings run, and its links lead somewhere."""

import doctest
import re

import numpy as np
import pytest

import dotmark as dm
from manual import PAGES, ROOT, links, run_examples, with_examples


@pytest.mark.parametrize("page", with_examples(frameworks=False), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    assert [target for target in links(page) if not target.exists()] == []


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: (\S+)", (ROOT / "docs/reference.rst").read_text(), re.M)
    assert set(dm.__all__) - {name.removeprefix("dotmark.") for name in listed} == {"__version__"}


@pytest.mark.parametrize(
    "name", [name for name in dm.__all__ if ">>>" in (getattr(dm, name).__doc__ or "")]
)
def test_docstring_examples_print_what_they_show(name):
    text, names = getattr(dm, name).__doc__, {"dm": dm, "np": np}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
