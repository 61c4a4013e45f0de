"""A report never touches a file that epbench did not write."""

import shutil
import tarfile
from pathlib import Path

import pytest
from records import one_figure, record, write_report

import epbench as ep
from epbench.errors import InputError
from epbench.reporting import gallery

QUICK = ["--method", "extragradient", "--instance", "quoc-muu-hien", "--repeats", 1, "--figures", "none"]


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    one_figure(monkeypatch)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize(
    "name", ["report.tex", "index.html", "runs.csv", "tables/ranking-single.md", "figures/MANIFEST", "tables"]
)
def test_a_file_in_the_way_is_named_and_nothing_changes(tmp_path, name):
    put(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{Path(name).name} would be replaced"):
        write_report([record()], tmp_path)
    assert contents(tmp_path) == before


def test_the_command_stops_before_it_solves_anything(cli):
    for name in ("report.tex", "index.html", "tables/ranking-systems.tex"):
        put(Path("paper", name))
    before = contents("paper")
    result = cli("report", *QUICK, "--out", "paper")
    assert result.exit_code == 2 and "report.tex" in result.output and "index.html" in result.output
    assert contents("paper") == before


def test_files_with_names_like_ours_are_left(tmp_path):
    write_report([record(), record(instance="s", N=2)], tmp_path)
    edited = tmp_path / "tables/ranking-systems.tex"
    other = tmp_path / "tables/seeds-single.csv"
    put(edited)
    put(other)
    write_report([record()], tmp_path)
    assert edited.read_text() == other.read_text() == "mine" and not edited.with_suffix(".md").exists()


def test_an_edited_file_is_the_users_but_new_line_ends_are_no_edit(tmp_path):
    write_report([record()], tmp_path)
    document = tmp_path / "report.tex"
    document.write_bytes(document.read_bytes().replace(b"\n", b"\r\n"))
    write_report([record()], tmp_path)
    put(document, document.read_text() + "% my note")
    with pytest.raises(InputError, match="edited since"):
        write_report([record()], tmp_path)


def test_an_interrupted_report_has_its_page_and_can_be_repeated(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(gallery, "_draw", interrupt)
        write_report([record()], tmp_path)
    assert (tmp_path / "index.html").exists()
    write_report([record()], tmp_path)
    assert len(list(tmp_path.glob("figures/*.pdf"))) == 2


@pytest.fixture
def released(tmp_path):
    """A folder as version 0.1 wrote it, with its pictures cut down to the name of their maker."""
    with tarfile.open(Path(__file__).parents[1] / "data" / "format-1" / "report.tar.gz") as archive:
        archive.extractall(tmp_path / "old", filter="data")
    return tmp_path / "old"


def test_a_released_folder_redraws_and_resumes(cli, released):
    mine = released / "figures" / "mine.pdf"
    put(mine)
    assert cli("report", released).exit_code == 0
    assert all(path.stat().st_size > 20 for path in released.glob("figures/*col.pdf")) and mine.exists()
    assert len(list(released.glob("superseded/report-*/report.tex"))) == 1
    assert cli("report", *QUICK, "--out", released).exit_code == 0
    assert len(ep.read_results(released)) == 4


def test_a_copy_without_its_journal_is_the_users(tmp_path):
    write_report([record()], tmp_path)
    (tmp_path / ".epbench-report").unlink()
    with pytest.raises(InputError, match="would be replaced"):
        write_report([record()], tmp_path)


def test_a_released_folder_does_not_excuse_the_users_own_files(cli, released):
    Path("paper").mkdir()
    shutil.copy(released / "report.tex", "paper")
    assert cli("report", released, "--out", "paper").exit_code == 2
    put(released / "index.html")
    figure = next(released.glob("figures/convergence*.pdf"))
    put(figure)
    assert "index.html would be replaced" in cli("report", released).output
    (released / "index.html").unlink()
    assert cli("report", released, "--figures", "none").exit_code == 0 and figure.read_text() == "mine"
