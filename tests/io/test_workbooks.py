"""Workbooks as planners save them: other formats, merged cells, formulas and sheets by their names."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

from metavrp import InputError, read

STOPS = [["id", "x", "y", "demand"], ["D", 0, 0], ["A", 3, 4, 5], ["B", 6, 8, 7]]
TIMES = [[None, "D", "A", "B"], ["D", 0, 11, 12], ["A", 13, 0, 14], ["B", 15, 16, 0]]
LENGTHS = [[None, "D", "A", "B"], ["D", 0, 1, 2], ["A", 3, 0, 4], ["B", 5, 6, 0]]
FLEET = [["count", "capacity"], [2, 18]]


def xlsx(folder, sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(folder / "day.xlsx")
    return folder / "day.xlsx"


def ods(folder, *rows):
    """A spreadsheet with the titles id, x, y and due above these rows of XML."""
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{urn}:{name}:1.0"' for name in ("office", "table", "text"))
    titles = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{title}</text:p></table:table-cell>'
        for title in ("id", "x", "y", "due")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in (titles, *rows))
    with zipfile.ZipFile(folder / "day.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="a">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "day.ods"


def cell(value, more=""):
    return f'<table:table-cell office:value-type="float" office:value="{value}" {more}/>'


def test_an_excel_97_workbook():
    instance = read(Path(__file__).with_name("stops.xls"), capacity=20, speed=30)
    assert instance.ids[:2] == ("Tarnwick Yard", "Marrowden Hotel")
    assert (instance.ready[0], instance.due[0], instance.demand[1]) == (420, 1080, 5)


def test_an_opendocument_spreadsheet_with_merged_and_repeated_cells(tmp_path):
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    first = cell(0, 'table:number-columns-repeated="3"') + cell(90, 'table:number-rows-spanned="2"') + padding
    instance = read(ods(tmp_path, first, cell(1) + cell(3) + cell(4) + "<table:covered-table-cell/>"))
    assert (instance.ids, instance.due.tolist(), instance.distance[0, 1]) == ((0, 1), [90, 90], 5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (cell(1, 'table:number-columns-repeated="900000000"'), "limit of 30,000,000 cells"),
        ('<table:table-cell table:formula="of:=1+1"/>', "row 2, column 1: the formula has no stored value"),
    ],
)
def test_an_opendocument_spreadsheet_that_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(ods(tmp_path, row))


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    rows = [["Monday"], ["id", "x", "y", "due"], [], ["D", 0, 0, 99], ["A", 3, 4, 50], ["B", 6, 8]]
    path = xlsx(tmp_path, {"a": rows}, ["A1:D1", "A2:A3", "D5:D6"])
    assert read(path).due.tolist() == [99, 50, 50]


def test_a_merged_demand_counts_once(tmp_path):
    rows = [*STOPS[:3], ["B", 3, 4]]
    assert read(xlsx(tmp_path, {"a": rows}, ["D3:D4"])).demand.tolist() == [0, 5, 0]
    with pytest.raises(InputError, match="row 4: demand 5 is merged over several stops"):
        read(xlsx(tmp_path, {"a": STOPS}, ["D3:D4"]))


@pytest.mark.parametrize(
    ("title", "stored", "demand"), [("demand", 0, None), ("demand", 6, 6), ("note", 0, 0)]
)
def test_formulas_that_a_library_left_at_zero(tmp_path, title, stored, demand):
    written = xlsx(tmp_path, {"a": [["id", "x", "y", title], ["D", 0, 0], ["A", 3, 4, "=B3*2"]]})
    with zipfile.ZipFile(written) as parts, zipfile.ZipFile(path := tmp_path / "zero.xlsx", "w") as book:
        for name in parts.namelist():
            content = parts.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            book.writestr(name, content.replace(b"<v></v>", b"<v>%d</v>" % stored))
    if demand is None:
        with pytest.raises(InputError, match="row 3: column 4 holds a formula that was never computed"):
            read(path)
    else:
        assert read(path).demand[1] == demand


@pytest.mark.parametrize(
    "titles",
    [
        ("Monday", "Vehicles", "Travel times", "Distances"),
        ("Kunden", "Fahrzeuge", "Fahrzeiten (min)", "Entfernungen"),
        ("Arrêts", "Véhicules", "Temps de trajet", "Matrice des distances"),
        ("Paradas", "Vehículos", "Tiempos de viaje", "Distancias en km"),
    ],
)
def test_sheets_by_their_usual_names(tmp_path, titles):
    instance = read(xlsx(tmp_path, dict(zip(titles[::-1], (LENGTHS, TIMES, FLEET, STOPS), strict=True))))
    assert (instance.fleet[0].capacity, instance.travel_time[1, 2], instance.distance[1, 2]) == (18, 14, 4)


def test_a_workbook_of_two_matrices_as_arcs_or_alone(tmp_path):
    path = xlsx(tmp_path, {"Distances": LENGTHS, "Times": TIMES})
    (stops := tmp_path / "stops.csv").write_text("id,service\nD,0\nA,1\nB,1\n")
    for instance in (read(stops, arcs=path), read(path)):
        assert (instance.travel_time[1, 2], instance.distance[1, 2]) == (14, 4)


@pytest.mark.parametrize(
    ("title", "rows", "message"),
    [
        ("Fahrer", [["Name", "bis"], ["Ute", 16]], "drivers, shifts and breaks outside .* are not supported"),
        ("Sheet2", FLEET, "seems to hold vehicles"),
        ("Sheet2", TIMES, "seems to hold arcs"),
        ("Sheet2", [["id", "due"], ["A", 5]], "seems to say more of the stops"),
    ],
)
def test_a_sheet_that_may_hold_a_constraint_is_refused(tmp_path, title, rows, message):
    with pytest.raises(InputError, match=f"sheet '{title}'.* {message}"):
        read(xlsx(tmp_path, {"Stops": STOPS, title: rows}))


def test_other_sheets_are_named_in_a_note(tmp_path, caplog):
    sheets = {"Stops": STOPS, "Tuesday": STOPS, "Notes": FLEET, "Prices": [["tea", 2], ["jam", 3]]}
    assert read(xlsx(tmp_path, sheets)).customers == 2
    assert "are not used: 'Tuesday', 'Prices'" in caplog.text
