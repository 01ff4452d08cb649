"""The chapters' prompts can be done, and their answers quote what the explorer shows."""

import re

import pytest

import mortkit as mk
from mortkit.widgets.page import combinations, offer_for
from mortkit.widgets.prompts import FOLDER
from tests.widgets.in_chapters import EXPLORERS, explorer
from tests.widgets.rate_explorer import rate_explorer


def test_the_chapters_show_every_explorer_and_use_every_file_of_prompts():
    code = "".join(code for *_, code in EXPLORERS.values())
    assert set(re.findall(r"mk\.widgets\.(\w+)", code)) == set(mk.widgets.__all__) - {"Explorer"}
    assert set(EXPLORERS) == {path.stem for path in FOLDER.glob("*.toml")}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPLORERS)
def test_each_prompt_is_on_the_page_and_its_figures_are_on_screen(name):
    one = explorer(name)
    controls, lesson = one._spec.controls, one._lesson
    offered = list(combinations(controls, offer_for(controls, lesson, one._settings)))
    assert len(lesson.prompts) >= 3
    for prompt in lesson.prompts:
        shown = ""
        for settings in prompt.settings.values():
            assert settings in offered
            shown += " ".join(
                [one._spec.view(settings).text, *(c.text(settings[c.name]) for c in controls), ""]
            )
        figures = r"\d+(?:[.,]\d+)+"
        assert set(re.findall(figures, prompt.answer)) <= set(re.findall(figures, shown))


GOOD = """
[page]
rate = [-0.1]

[[prompt]]
question = "Is <b>this</b> text?"
answer = "Yes."
show."<i>Triple</i>" = { rate = 0.3 }
"""


def test_a_lecturer_s_own_prompts(tmp_path):
    (path := tmp_path / "mine.toml").write_text(GOOD)
    one = rate_explorer().with_prompts(path)
    assert "&lt;b&gt;this" in one._figure.prompts and "<i>" not in one._figure.prompts
    one._figure._handle_custom_msg({"prompt": 0, "step": 0}, [])
    assert one.controls["rate"].value == 0.3 and one.result["ex"][80] == pytest.approx(88 / 23)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("rate = 0.3", "rate = 0.25", "needs rate = 0.25, and with these data the nearest is 0.3"),
        ("rate = 0.3", "rat = 0.3", "has 'rat', and can have only 'rate'"),
        ("rate = 0.3", 'rate = "high"', "Give one value, such as 0.1"),
        ("[-0.1]", "[0.2]", "no rate of 0.2"),
        ("[-0.1]", "{ every = 0 }", "numbers for from, to and every"),
        ("[-0.1]", '"some"', 'a list, "all"'),
        ('answer = "Yes."', "", "needs a question, an answer"),
        ("[[prompt]]", "[[prompts]]", "has 'prompts'"),
        ("[[prompt]]", "[prompt]", "must be a table"),
        ('"Yes."', '"Yes.', "line 7"),
    ],
)
def test_bad_prompts(tmp_path, right, wrong, message):
    (path := tmp_path / "mine.toml").write_text(GOOD.replace(right, wrong))
    with pytest.raises(mk.DataError, match=f"mine.toml.*{message}"):
        rate_explorer().with_prompts(path)


def test_prompts_that_are_not_there_or_are_for_other_data(denmark):
    with pytest.raises(mk.DataError, match="'frailty'"):
        rate_explorer().with_prompts("frailtie")
    with pytest.raises(mk.DataError, match="No such file"):
        rate_explorer().with_prompts("absent.toml")
    with pytest.raises(mk.DataError, match="needs year = 1974"):
        mk.widgets.life_table(denmark.select(year=slice(2000, None))).with_prompts("first-look")
