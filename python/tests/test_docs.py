"""The Python examples of the manual run, and print what they show."""

import doctest
import re

import exactq


def test_the_examples_of_the_manual_run(root):
    runner, count = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), 0
    for page in [root / "README.md", root / "docs" / "python.md"]:
        names = {}
        for language, block in re.findall(r"```(python|pycon)\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
            count += 1
            if language == "python":
                exec(block, names)
            else:
                example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
                assert runner.run(example, clear_globs=False).failed == 0
                names = example.globs
    assert count >= 5


def test_the_docstrings_are_true_and_complete():
    assert tuple(doctest.testmod(exactq)) == (0, 4)
    assert all(getattr(exactq, name).__doc__ for name in exactq.__all__)
