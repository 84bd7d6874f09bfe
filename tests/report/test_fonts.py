from pathlib import Path

import matplotlib as mpl

from metavrp.report import fonts
from metavrp.report.canvas import new_figure, save


def test_a_character_that_the_usual_font_lacks_comes_from_another(tmp_path, monkeypatch):
    other = Path(mpl.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    monkeypatch.setattr(fonts, "_installed", lambda: [str(other)])
    figure = new_figure(1, 1)
    plain, rare = figure.text(0, 0, "Müller"), figure.text(0, 0, "\N{CIRCLED LATIN CAPITAL LETTER A}")
    save(figure, tmp_path / "ids.png")
    assert rare.get_fontfamily() == [*plain.get_fontfamily(), "STIXGeneral"]
