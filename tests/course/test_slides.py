"""``mortkit slides``, on notebooks of a lecturer's own."""

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mortkit.course.command import main

pytestmark = pytest.mark.slow


def test_a_notebook_is_run_and_split_as_its_cells_say(tmp_path, capsys):
    def kind(name):
        return {"slideshow": {"slide_type": name}}

    cells = [
        new_markdown_cell("# Week <1>", metadata=kind("slide")),
        new_code_cell("secret = 6", metadata=kind("skip")),
        new_code_cell("print(secret * 7)", metadata=kind("slide")),
        new_markdown_cell("So $q_x < m_x$.", metadata=kind("fragment")),
    ]
    source, command = tmp_path / "week.ipynb", ["slides", "--output", str(tmp_path / "out")]
    nbformat.write(new_notebook(cells=cells), source)
    assert main([*command, str(source)]) == 0
    page = BeautifulSoup((tmp_path / "out/week.html").read_bytes(), "html.parser")
    _, second = page.select("section")
    assert page.title.text == "Week <1>" and "secret = 6" not in page.text
    assert second.select_one(".output").text == "42\n"
    assert second.select_one(".fragment").text.strip() == "So $q_x < m_x$."
    assert all((tmp_path / "out" / tag["src"]).is_file() for tag in page.select("script[src]"))

    nbformat.write(new_notebook(cells=cells[2:]), source)
    assert main([*command, str(source)]) == main([*command, "99"]) == 1
    errors = capsys.readouterr().err
    assert "'secret' is not defined" in errors and "no notebook at" in errors
    assert "42" in (tmp_path / "out/week.html").read_text("utf-8")
