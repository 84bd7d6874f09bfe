"""The examples in the manual, run in the order of their page."""

import re
import shlex
from pathlib import Path

import pytest

from metavrp.cli.app import main

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", "docs/operators.md", "docs/on-time.md"]


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    blocks = re.findall(
        r"^```(python|sh)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
    assert blocks
    names = {}
    for language, code in blocks:
        if file := re.match(r"# file: (\S+)", code):
            (tmp_path / file[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            for line in re.findall(r"^metavrp (.*)", code, re.MULTILINE):
                with pytest.raises(SystemExit) as ended:
                    main(shlex.split(line, comments=True))
                assert ended.value.code == (1 if "# fails" in line else 0), line


@pytest.mark.parametrize("page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                anchor
            )
