"""The examples in the manual, run in the order of their page.

Blocks marked `sh` or `python` are run. A block is stored as a file if its first line is `# file: NAME`, or if
the sentence before it ends with "as `NAME`:". What cannot run here, such as a download, is marked `text`.
"""

import json
import re
import shlex
from pathlib import Path

import pytest

import metavrp
from metavrp.cli.app import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:as `(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
RUNNABLE = [page for page in PAGES if re.search(r"^```(sh|python)", page.read_text("utf-8"), re.MULTILINE)]


def run_examples(page):
    names = {}
    for name, language, code in BLOCK.findall(page.read_text("utf-8")):
        assert language, f"{page.name} has a block without a language"
        if file := name or "".join(re.findall(r"\A# file: (\S+)", code)):
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^metavrp (.*)", code.replace("\\\n", ""), re.MULTILINE):
                with pytest.raises(SystemExit) as ended:
                    main(shlex.split(line, comments=True))
                assert ended.value.code == (1 if "# fails" in line else 0), line


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("METAVRP_STORE", str(tmp_path / "store"))
    monkeypatch.delenv("METAVRP_DATA", raising=False)
    run_examples(page)
    if page.name == "tutorial.md":
        for file in "shortest.json", "plan.json":
            plan = json.loads(Path(file).read_text("utf-8"))
            assert f"{len(plan['routes'])} routes and {plan['distance']:.2f} km" in page.read_text("utf-8")
        cheapest, day = (json.loads(Path(file).read_text("utf-8")) for file in ("cheapest.json", "day.json"))
        assert cheapest["objective"] == pytest.approx(400, rel=0.05)
        assert day["simulation"]["on_time"] >= 0.95
        assert len(metavrp.read_plan("timetable.xlsx", metavrp.read("bakery.xlsx")).breaks) == len(
            day["routes"]
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text("utf-8")))
    assert linked == {page.name for page in ROOT.glob("docs/*.md")}


def test_every_public_name_is_in_the_manual():
    named = set(re.findall(r"`(\w+)", (ROOT / "docs/python.md").read_text("utf-8")))
    assert named >= set(metavrp.__all__)
