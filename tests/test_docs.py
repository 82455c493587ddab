"""The docs' examples run, and their assertions hold."""

import re
import shutil

import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/variants.md",
        "docs/api.md",
        "docs/recipes.md",
        "docs/methods.md",
        "docs/batches.md",
        "docs/start-up.md",
    ],
)
@pytest.mark.slow
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
