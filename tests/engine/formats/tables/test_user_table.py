import numpy as np
import pytest

from mainsmith import InputError
from mainsmith.engine.core.tables import texts
from mainsmith.engine.formats.tables.csv_writer import write_csv
from mainsmith.engine.formats.tables.device_prices import device_prices
from mainsmith.engine.formats.tables.user_table import as_user_table, read_user_table
from mainsmith.engine.solutions.stored import read_solutions
from mainsmith.engine.studies.sizing.catalogue import read_catalogue
from mainsmith.tests.support import Log, ring

EXPECTED = [(100.0, 27.5), (150.0, 1040.25)]


def sizes(path):
    return [size[:2] for size in read_catalogue(path, ring(), Log())[""]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "diameter_mm,cost_per_m\n100,27.5\n150,1040.25\n",
        "diameter_mm,cost_per_m\n(mm),EUR/m\n100\xa0mm,27.5\n150,1040.25\n",
        "Précio 2026\r\n\r\nDiameter (mm);Cost per m\r\n150;1.040,25\r\n;\r\n100;27,5\r\n",
        'sep=,\nDIAMETER_MM, COST_PER_M\n100, "27,5"\n150,"1 040,25"',
        "cost_per_m\tdiameter_mm\t\r€ 27.50\t100\t\r1,040.25\t150\t\r",
    ],
)
def test_a_price_list_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "prices.csv").write_bytes(text.encode(encoding))
    assert sizes(tmp_path / "prices.csv") == EXPECTED


def test_a_workbook_with_a_title(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Prices"], [], ["diameter_mm", "cost_per_m"], [150, 1040.25], [], [100, "27,5"]):
        book.active.append(row)
    book.save(tmp_path / "prices.xlsx")
    assert sizes(tmp_path / "prices.xlsx") == EXPECTED


@pytest.mark.parametrize(
    "text, message",
    [
        ("diameter_mm;cost_per_m\n100;1,234\n", "line 2.*could be 1234 or 1.234"),
        ("diameter_mm;cost_per_m\n100;1.234\n", "line 2.*could be 1234 or 1.234"),
        ("diameter_mm,cost_per_m\n100,27,5\n", "line 2 has more values"),
        ("diameter_mm,cost_per_m\n100,-3\n", "line 2.*negative"),
        ("diameter_mm,cost_per_m\n", "catalogue is empty"),
        ("diameter_mm,weight\n100,3\n", "no field 'cost_per_m'"),
        ("diameter_mm,cost_per_m\n0.1,3\n", "line 2.*in mm"),
        ("diameter_mm,cost_per_m\n100,3\n100,4\n", "line 3.*twice"),
        ("diameter,cost_per_m\nin,$/ft\n8,3\n", "line 2.*not a number"),
        ("diameter_mm,cost_per_m\n100,cheap\n", "line 2.*not a number"),
    ],
)
def test_a_bad_price_list_names_the_line(tmp_path, text, message):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        sizes(tmp_path / "prices.csv")


def test_one_stray_byte_spoils_only_its_line_and_flags_may_be_decimals(tmp_path):
    (tmp_path / "rules.csv").write_bytes("id,exempt\nÎle,1.0\n".encode() + b"caf\xe9,0\n")
    table = read_user_table(tmp_path / "rules.csv", Log())
    assert [(row.text("id"), table.flag(row, "exempt")) for row in table.rows] == [("Île", True), ("café", False)]


def test_a_column_settles_its_own_doubtful_numbers():
    table = as_user_table({"a": ["1,234", "2,5"], "b": ["1,234", "2.5"]}, "table", Log())
    assert [table.number(table.rows[0], column) for column in "ab"] == [1.234, 1234]


def test_a_formula_stays_text_and_reads_back(tmp_path):
    write_csv({"id": texts(["=cmd()", "-5", "@x"]), "value": np.array([-1.5, np.nan, 2])}, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "id,value\n'=cmd(),-1.5\n-5,\n'@x,2.0\n"
    assert [row.text("id") for row in read_user_table(tmp_path / "out.csv", Log()).rows] == ["=cmd()", "-5", "@x"]


def test_a_total_a_fence_and_a_cover_sheet_are_not_data(tmp_path):
    import openpyxl

    (tmp_path / "pasted.csv").write_text("```csv\nmaterial,roughness\nPVC,140\nsteel,110\nTotal,250\n```\n")
    book = openpyxl.Workbook()
    book.active.append(["Exported on Monday"])
    sheet = book.create_sheet()
    for cells in (["material", "roughness"], ["PVC", 140], ["steel", 110]):
        sheet.append(cells)
    book.save(tmp_path / "book.xlsx")
    for name in ("pasted.csv", "book.xlsx"):
        table = read_user_table(tmp_path / name, Log()).under_header("material")
        assert [table.number(row, "roughness") for row in table.rows] == [140, 110]


def test_a_class_is_one_however_it_is_typed():
    sizes = {"diameter_mm": [100, 150, 200], "cost_per_m": [1, 2, 3], "class": ["Road", "road.", "ｒｏａｄ"]}
    assert {name: len(own) for name, own in read_catalogue(sizes, ring(), Log()).items()} == {"road": 3}


def test_an_empty_optional_price_counts_as_missing():
    log, prices = Log(), {"diameter_mm": [100], "valve_cost": [7], "prv_cost": [""]}
    assert device_prices(prices, ["valve", "prv"], np.array([100.0]), log)[0].tolist() == [7]
    assert "lacks prv_cost" in log.text


def test_a_pressure_valve_needs_an_outlet_only_where_its_plan_leaves_doubt():
    plan = {"solution": [1, 1], "pipe": ["AB", "AC"], "device": ["PRV", "valve"], "setting_m": [30, None]}
    assert read_solutions(plan, ring(), Log()).of(1)[0].outlet_node == "B"
    with pytest.raises(InputError, match="row 1: outlet_node"):
        read_solutions(plan | {"device": ["prv", "meter"]}, ring(), Log())
