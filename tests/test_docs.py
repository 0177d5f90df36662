"""The manual names everything, and its examples run."""

import re
import runpy

import pytest
from support import ROOT, run

from caep_cli import load_spec
from caep_cli.spec.keys import KEYS
from caep_cli.spec.shipped import shipped

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)]


def test_every_key_is_in_the_manual_and_the_template():
    assert [key for key in KEYS if f"`{key}`" not in "".join(map(text, PAGES))] == []
    template = set(re.findall(r"(\w+):", text(shipped()["template"])))
    assert [key for key in KEYS if key.rpartition(".")[2] not in template] == []


@pytest.mark.parametrize("name", ["II", "V", "fokker-planck", "sampled", "one-cell", "cluster"])
def test_every_dataset_is_in_the_manual(name):
    leaves = {
        re.sub("_(maxwell_wagner|published|corrected)$", "", path.partition("/")[2])
        for path in run(name)
        if "/" in path
    }
    assert [leaf for leaf in leaves if f"`{leaf}`" not in text("docs/results.md")] == []


def test_links():
    links = [page.parent / link for page in PAGES for link in re.findall(r"\]\(([^)#]+)", text(page))]
    assert {link.resolve() for link in links} == set(PAGES[1:])


@pytest.mark.parametrize("block", blocks("yaml"), ids=lambda block: block.split(":")[0])
def test_yaml_examples(block, tmp_path):
    (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
    assert not load_spec(tmp_path / "example.yaml").notes


def test_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text("\n".join(blocks("python")), encoding="utf-8")
    runpy.run_path("example.py")
    assert capsys.readouterr().out.startswith(str(run(theory="corrected", radius=9e-6).summary["tmp_peak"]))
