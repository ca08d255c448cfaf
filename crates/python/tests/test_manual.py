"""The Python examples of the manual. Those of a page run in turn, and a line after `#:` is part of their output."""

import re
import shutil

import matplotlib.pyplot as plt
import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "crates/python/README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {page: own for page in PAGES if (own := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))}


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_of_a_page(page, capsys):
    shutil.copytree(ROOT / "docs/examples", ".", dirs_exist_ok=True)
    scope = {"__name__": "example"}
    for example in EXAMPLES[page]:
        exec(example, scope)
        printed = " ".join(capsys.readouterr().out.split())
        for claim in re.findall(r"^#: (.*)", example, re.M):
            assert re.search(".*".join(map(re.escape, claim.split("..."))), printed), (claim, printed)
    plt.close("all")
