from html.parser import HTMLParser
from pathlib import Path

import pytest

import metavrp
from metavrp.report.page_settings import setting_rows, without_folders


class Page(HTMLParser):
    def __init__(self, path="page.html"):
        super().__init__()
        self.texts, self.sources, self.tag = {}, [], None
        self.source = Path(path).read_text("utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tag = tag
        self.texts.setdefault(tag, [])
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip():
            self.texts[self.tag].append(data)


def test_a_plan_leads_with_its_figures_and_names_no_folder(run, tmp_path):
    line = f"check {tmp_path}/stops.csv plan.sol --deviation 0.1 --report page.html"
    share = run(f"{line} --json").json["simulation"]["on_time"]
    page = Page()
    assert page.texts["h1"] == [
        f"This plan costs 60.00 with 1 vehicle, and is on time on {share:.1%} of days."
    ]
    assert page.texts["h2"] == ["Map", "Timetable", "Riskiest stops", "Settings"]
    assert [source[:15] for source in page.sources] == ["data:image/png;"] * 2
    assert "stops.csv" in page.texts["dd"]
    assert tmp_path.name not in page.source


def test_a_broken_rule_comes_first_with_its_reason(run):
    Path("plan.sol").write_text("Route #1: B A C\n")
    outcome = run("check stops.csv plan.sol --report page.html --json")
    assert Page().texts["h1"][0].startswith("This plan breaks")
    assert Page().texts["li"] == [each["message"] for each in outcome.json["violations"]]


def test_a_page_says_that_there_is_no_plan(run):
    assert run("solve stops.csv --deviation 0.9 --gamma 1 --report page.html").status == 1
    assert Page().texts["h1"] == ["No plan exists."]
    assert Page().texts["li"]


def test_ids_stay_text(run):
    ids = ["<script>", "Müller & Söhne", r"$\x$ {{7*7}}"]
    Path("odd.csv").write_text(
        "id,x,y\nd,0,0\n" + "".join(f"{each},{len(each)},1\n" for each in ids), "utf-8"
    )
    metavrp.write_report(metavrp.check(metavrp.read("odd.csv"), [ids]), "page.html")
    assert "script" not in Page().texts
    assert set(ids) <= set(Page().texts["td"])


@pytest.mark.parametrize("path", ["page.txt", "nowhere/page.html"])
def test_the_path_is_checked_before_the_run(run, monkeypatch, path):
    monkeypatch.setattr(metavrp, "solve", lambda *_, **__: pytest.fail("the run began"))
    outcome = run(f"solve stops.csv --report {path}")
    assert outcome.status == 2
    assert f"cannot write {path}" in outcome.err


def test_the_answer_protocol_is_enough_for_a_page(run):
    import pandas as pd

    from metavrp.report.canvas import new_figure

    class Study:
        def summary(self):
            return "It <b>works</b>.\nFailed: cannot read /srv/private/a.csv"

        def to_dict(self):
            return {"settings": {"seed": 3}}

        def table(self):
            return pd.DataFrame({"cost": [1234.567, None]})

        def overview(self):
            return new_figure(1, 1)

    metavrp.write_report(Study(), "page.html")
    assert Page().texts["h1"] == ["It <b>works</b>."]
    assert Page().texts["td"] == ["1,234.57", "-"]
    assert "Failed: cannot read a.csv" in Page().texts["p"]


@pytest.mark.parametrize("path", ["/srv/my files/a.csv", r"C:\my files\a.csv", r"\\host\my files\a.csv"])
def test_files_go_by_their_names(path):
    settings = {"instances": [{"instance": path}], "depot": "A/B"}
    assert setting_rows(settings) == [("instances", "(instance = a.csv)"), ("depot", "A/B")]
    assert without_folders(f"3/5 runs read {path}", settings) == "3/5 runs read a.csv"
