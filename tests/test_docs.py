"""The docs' examples run, and their assertions hold."""

import re
import shutil

import pytest

from mtsp_gpu.cli import main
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
    if page.endswith("recipes.md"):
        for command in re.findall(r"^mtsp-gpu (.*)", (ROOT / page).read_text(), re.MULTILINE):
            assert main(command.split()) == 0


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
