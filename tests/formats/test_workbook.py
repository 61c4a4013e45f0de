import zipfile

import numpy as np
import pytest

import epbench as ep

EYE = np.eye(3).tolist()


def cell(place, value):
    if str(value).startswith("#"):
        return f'<c r="{place}" t="e"><f>1/0</f><v>{value}</v></c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    return "" if value is None else f'<c r="{place}"><v>{value!r}</v></c>'


def load(path, corner="", **sheets):
    """Through the least that counts as an .xlsx file."""
    link = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = targets = ""
    with zipfile.ZipFile(path / "book.xlsx", "w") as book:
        for k, (name, rows) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{k}" r:id="r{k}"/>'
            targets += f'<Relationship Id="r{k}" Type="{link}/worksheet" Target="worksheets/{k}.xml"/>'
            data = "".join(
                f'<row r="{i}">{"".join(cell(f"{chr(65 + j)}{i}", x) for j, x in enumerate(row))}</row>'
                for i, row in enumerate(rows, 1)
            )
            book.writestr(f"xl/worksheets/{k}.xml", f"<worksheet>{corner}<sheetData>{data}</sheetData></worksheet>")
        book.writestr("xl/workbook.xml", f'<workbook xmlns:r="{link}"><sheets>{listed}</sheets></workbook>')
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
        ({"M": EYE, "corner": '<dimension ref="A1:XFD1048576"/>'}, "size limit"),
    ],
)
def test_bad_workbooks(tmp_path, sheets, message):
    with pytest.raises(ep.InputError, match=message):
        load(tmp_path, **sheets)


def test_an_error_on_another_sheet_is_harmless(tmp_path):
    assert load(tmp_path, M=EYE, ub=[["∞"], [1], [2]], notes=[["#N/A"]]).feasible_set.ub.tolist() == [np.inf, 1, 2]


def test_an_error_in_an_ods_file(tmp_path):
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
    tables = "".join(
        f'<table:table table:name="{name}"><table:table-row><table:table-cell {content}</table:table-cell>'
        "</table:table-row></table:table>"
        for name, content in (("M", 'office:value-type="float" office:value="1">'), ("ub", error))
    )
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f"<office:document-content>{tables}</office:document-content>")
    with pytest.raises(ep.InputError, match=r"sheet ub: line 1.*#DIV/0!"):
        ep.load(tmp_path / "book.ods")


def test_a_sheet_of_bounds_with_only_a_header_is_refused(tmp_path):
    with pytest.raises(ep.InputError, match="sheet ub has text but no row of numbers"):
        load(tmp_path, M=EYE, ub=[["variable", "ub"]])
