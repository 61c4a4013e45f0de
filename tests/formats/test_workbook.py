import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import epbench as ep

EYE = np.eye(3).tolist()
# Style 1 is a duration, 2 is a date, and 3 is a number with a unit.
STYLES = """<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm"/>
<numFmt numFmtId="165" formatCode='[Red]0.0 "days"'/></numFmts>
<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/></cellXfs></styleSheet>"""
UNCALCULATED = '<calcPr fullCalcOnLoad="1"/>'
FAR = '<row r="1000000"><c r="CV1000000" t="inlineStr"><is><t>{}</t></is></c></row>'


def formula(saved):
    return "", f"<f>1+1</f><v>{saved}</v>"


def cell(place, value):
    if isinstance(value, tuple):  # its attributes and its content
        return f'<c r="{place}" {value[0]}>{value[1]}</c>'
    if str(value).startswith("#"):
        return f'<c r="{place}" t="e"><f>1/0</f><v>{value}</v></c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    return "" if value is None else f'<c r="{place}"><v>{value!r}</v></c>'


def load(path, corner="", end="", calculation="", hidden=(), **sheets):
    """Through the least that counts as an .xlsx file."""
    link = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = targets = ""
    with zipfile.ZipFile(path / "book.xlsx", "w") as book:
        for k, (name, rows) in enumerate(sheets.items(), 1):
            state = "veryHidden" if name in hidden else "visible"
            listed += f'<sheet name="{name}" state="{state}" sheetId="{k}" r:id="r{k}"/>'
            targets += f'<Relationship Id="r{k}" Type="{link}/worksheet" Target="worksheets/{k}.xml"/>'
            data = "".join(
                f'<row r="{i}">{"".join(cell(f"{chr(65 + j)}{i}", x) for j, x in enumerate(row))}</row>'
                for i, row in enumerate(rows, 1)
            )
            book.writestr(
                f"xl/worksheets/{k}.xml", f"<worksheet>{corner}<sheetData>{data}{end}</sheetData></worksheet>"
            )
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{link}"><sheets>{listed}</sheets>{calculation}</workbook>'
        )
        book.writestr("xl/styles.xml", STYLES)
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{targets}</Relationships>")
        main = f'<Relationship Id="r" Type="{link}/officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
    return ep.load(path / "book.xlsx")


def test_a_sheet_for_each_array(tmp_path):
    q = [["firm", "cost"], ["a", -9], ["b", 1 / 3], ["c", 1.234]]
    problem = load(tmp_path, M=[[], *([None, *row] for row in EYE)], q=q, name=[["market"]], notes=[["hello"]])
    assert (problem.bifunctions[0].M.tolist(), problem.bifunctions[0].q.tolist()) == (EYE, [-9, 1 / 3, 1.234])
    assert problem.name == "market" and "notes" in problem.warnings[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[], [], [5]], [np.inf, np.inf, 5]),
        ([[None, 5]], [np.inf, 5, np.inf]),
        ([["ub"], [4], [5]], [4, 5, np.inf]),
        ([["x1"], ["x2", 5], ["x3"]], [np.inf, 5, np.inf]),
        ([[5]], [5, 5, 5]),
        ([["Upper bound"], [], [5]], [5, 5, 5]),
    ],
)
def test_blank_bounds(tmp_path, rows, expected):
    problem = load(tmp_path, M=EYE, ub=rows)
    assert problem.feasible_set.ub.tolist() == expected and "sheet ub" in problem.warnings[0]


def test_blank_bounds_under_column_numbers(tmp_path):
    problem = load(tmp_path, M=[[0, 1, 2], *EYE], ub=[[0], [], [5]], lb=[[0], [1], [2]])
    assert problem.feasible_set.ub.tolist() == [np.inf, 5, np.inf]
    assert problem.feasible_set.lb.tolist() == [1, 2, -np.inf]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"M": EYE, "q": [[1], [], [3]]}, "sheet q: line 2"),
        ({"M": EYE, "q": [[1], [2]]}, "sheet q: line 3"),
        ({"M": EYE, "q": []}, "sheet q is empty"),
        ({"M": [[1, None], [0, 1]]}, "sheet M: line 1, entry 2"),
        ({"M": EYE, "A": [[1, 1, 1], ["#REF!"] * 3], "b": [[3], ["#REF!"]]}, "sheet A: line 2.*#REF!"),
        ({"M": EYE, "ub": [[1], ["#DIV/0!"], [5]]}, "sheet ub: line 2.*#DIV/0!"),
        ({"M": EYE, "ub": [["free"], [4], [5]]}, "sheet ub: line 1"),
        ({"Sheet1": EYE}, "each array on a sheet"),
        ({"M": EYE, "end": FAR.format("note")}, "sheet M: line 1, entry 4"),
        ({"M": EYE, "A": [[1, 0, 0], [formula("")] * 3], "b": [[20], [formula("")]]}, "sheet A: cell A2 has a formula"),
        ({"M": EYE, "ub": [[1], [("", "<f>1+1</f>")], [1]]}, "sheet ub: cell A2 has a formula"),
        ({"M": EYE, "q": [[1, formula(0), 1]], "calculation": UNCALCULATED}, "sheet q: cell B1 .* never calculated"),
        ({"M": EYE, "q": [[formula(2), formula(0), 1]], "calculation": UNCALCULATED}, "cell B1 .* never calculated"),
        ({"M": EYE, "ub": [[("", '<f>IF(B1="yes",1,2)</f>')], [1], [1]]}, "cell A1 .* never calculated"),
        ({"M": [[("s='1'", "<v>1e18</v>")]]}, "sheet M: cell A1 is formatted as a date"),
        ({"M": EYE, "ub": [[1], [("s='2'", "<v>45293</v>")], [1]]}, "sheet ub: line 2.*2024-01-02"),
    ],
)
def test_bad_workbooks(tmp_path, sheets, message):
    with pytest.raises(ep.InputError, match=message):
        load(tmp_path, **sheets)


def test_an_error_on_another_sheet_is_harmless(tmp_path):
    assert load(tmp_path, M=EYE, ub=[["∞"], [1], [2]], notes=[["#N/A"]]).feasible_set.ub.tolist() == [np.inf, 1, 2]


def test_calculated_formulas_and_units_are_numbers(tmp_path):
    empty_text = ("t='str'", '<f>""</f><v/>')
    problem = load(tmp_path, M=EYE, q=[[formula(0), formula(2), ("s='3'", "<v>3</v>"), empty_text]])
    assert (problem.bifunctions[0].q.tolist(), problem.warnings) == ([0, 2, 3], [])


@pytest.mark.parametrize("calculation", [UNCALCULATED, '<calcPr calcMode="manual"/>'])
def test_saved_values_that_may_be_stale_are_named(tmp_path, calculation):
    problem = load(tmp_path, M=EYE, q=[[2, formula(1), 3]], calculation=calculation)
    assert problem.bifunctions[0].q.tolist() == [2, 1, 3] and "cell B1" in problem.warnings[0]


@pytest.mark.parametrize("saved", ["", "0"])
@pytest.mark.parametrize("title", ['"q for "&amp;M!A1', 'CONCATENATE(M!A1," firms")'])
def test_a_title_needs_no_saved_value(tmp_path, title, saved):
    q = [[("", f"<f>{title}</f><v>{saved}</v>")], [1], [2], [3]]
    problem = load(tmp_path, M=EYE, q=q, calculation=UNCALCULATED)
    assert (problem.bifunctions[0].q.tolist(), problem.warnings) == ([1, 2, 3], [])


def test_rows_of_no_height_and_columns_of_no_width_are_hidden(tmp_path):
    problem = load(tmp_path, M=[], end='<row r="1" ht="0" customHeight="1"><c r="A1"><v>2</v></c></row>')
    assert "hidden rows or columns, as at cell A1" in problem.warnings[0]
    problem = load(tmp_path, M=EYE, corner='<cols><col min="2" max="2" width="0"/></cols>')
    assert "hidden rows or columns, as at cell B1" in problem.warnings[0]


def test_hidden_sheets_and_columns_are_named(tmp_path):
    problem = load(tmp_path, M=EYE, lb=[[7, 7, 7]], hidden=["lb"])
    assert problem.feasible_set.lb.tolist() == [7, 7, 7] and "sheet lb: it is hidden" in problem.warnings[0]
    problem = load(tmp_path, M=EYE, corner='<cols><col min="2" max="2" hidden="1"/></cols>')
    assert "hidden rows or columns, as at cell B1" in problem.warnings[0]


def test_far_cells_with_nothing_in_them_cost_nothing(tmp_path):
    load(tmp_path, M=EYE)  # so that no import is counted
    tracemalloc.start()
    try:
        problem = load(tmp_path, M=EYE, Notes=[["hi"]], corner='<dimension ref="A1:XFD1048576"/>', end=FAR.format(" "))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert problem.bifunctions[0].M.tolist() == EYE and peak < 5e6


def ods_row(attributes="", text="", rows=1, columns=1):
    content = f'<table:table-cell table:number-columns-repeated="{columns}" {attributes}>{text}</table:table-cell>'
    return f'<table:table-row table:number-rows-repeated="{rows}">{content}</table:table-row>'


def load_ods(path, hidden="", **sheets):
    style = '<style:style style:name="unseen"><style:table-properties table:display="false"/></style:style>'
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{"unseen" if name == hidden else ""}">{rows}</table:table>'
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f"<office:document-content>{style}{tables}</office:document-content>")
    return ep.load(path / "book.ods")


ONE = 'office:value-type="float" office:value="1"'
ERROR = 'office:value-type="string" office:string-value="" calcext:value-type="error"'


def test_repeated_cells_in_an_ods_file(tmp_path):
    M = ods_row(ONE, rows=2, columns=2) + ods_row(rows=1048574, columns=16384)
    problem = load_ods(tmp_path, "lb", M=M, lb=ods_row(ONE, rows=2), notes=ods_row(ONE, rows=90000, columns=1000))
    assert (problem.bifunctions[0].M.tolist(), problem.feasible_set.lb.tolist()) == ([[1, 1], [1, 1]], [1, 1])
    assert "sheet lb: it is hidden" in problem.warnings[-1]


@pytest.mark.parametrize(
    ("ub", "message"),
    [
        (ods_row(ERROR, "<text:p>#DIV/0!</text:p>"), "line 1.*#DIV/0!"),
        (ods_row(ONE) + ods_row('table:formula="of:=1/2"'), "cell A2 has a formula"),
        (ods_row(ONE) + ods_row('table:formula="of:=1/2"', "<text:p/>"), "cell A2 has a formula"),
        (ods_row('table:formula="of:=1/0" office:value="0"', "<text:p>#DIV/0!</text:p>"), "line 1.*#DIV/0!"),
        (ods_row(ONE, rows=90000, columns=1000), "it reaches to ALL90000.*size limit"),
    ],
)
def test_bad_ods_files(tmp_path, ub, message):
    with pytest.raises(ep.InputError, match=f"sheet ub: {message}"):
        load_ods(tmp_path, M=ods_row(ONE), ub=ub)


def test_a_sheet_of_bounds_with_only_a_header_is_refused(tmp_path):
    with pytest.raises(ep.InputError, match="sheet ub has text but no row of numbers"):
        load(tmp_path, M=EYE, ub=[["variable", "ub"]])


def test_binary_workbooks():
    samples = Path(__file__).parents[1] / "data" / "workbooks"
    problem = ep.load(samples / "hidden-sheet.xls")
    assert problem.feasible_set.lb.tolist() == [1] and "sheet lb: it is hidden" in problem.warnings[0]
    with pytest.raises(ep.InputError, match="sheet A: line 2 has a blank cell, an error or a formula"):
        ep.load(samples / "no-saved-value.xls")
    problem = ep.load(samples / "label-and-formulas.xls")
    assert "sheet A: line 1 has a label and no numbers" in problem.warnings[0]
