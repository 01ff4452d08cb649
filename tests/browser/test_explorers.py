"""Explorers on the published pages, where no kernel runs."""

import gzip

import numpy as np
import pytest
from playwright.sync_api import expect

import mortkit as mk
from mortkit.widgets.page import combinations, offer_for
from tests.browser.accessibility import serious_findings
from tests.browser.on_screen import expect_the_view
from tests.support import data_from, keep_screenshot
from tests.widgets import in_chapters
from tests.widgets.rate_explorer import rate_explorer


def opened(page, address, name):
    chapter, place, _ = in_chapters.EXPLORERS[name]
    page.route("**/mathjax/**", lambda route: route.fulfill(body=""))  # slow, and no matter here
    page.goto(f"{address}/chapters/{chapter}.html")
    explorer = page.locator(".mk-explorer").nth(place)
    explorer.scroll_into_view_if_needed()
    expect(explorer).to_contain_class("mk-loaded")
    return explorer


def move(field, place):
    if field.get_attribute("type") == "range":
        field.fill(str(place))
    elif field.get_attribute("type") == "checkbox":
        field.set_checked(bool(place))
    else:
        field.select_option(index=place)


@pytest.mark.parametrize("name", in_chapters.EXPLORERS)
def test_prompts_and_controls_give_python_s_numbers(page, site, name):
    explorer, python = opened(page, site, name), in_chapters.explorer(name)
    spec, start = python._spec, python._settings
    for item, prompt in zip(explorer.locator("li").all(), python._lesson.prompts, strict=True):
        for text, settings in prompt.settings.items():
            item.get_by_text(text, exact=True).dispatch_event("click")
            expect_the_view(explorer, spec.view(settings))
        assert prompt.answer in item.text_content() and prompt.answer not in item.inner_text()

    # As many controls as can be are away from their start.
    offer = offer_for(spec.controls, python._lesson, start)
    offered = list(combinations(spec.controls, offer))
    np.random.default_rng(0).shuffle(offered)
    offered.sort(key=lambda one: -sum(one[name] != start[name] for name in start))
    wanted = next(one for one in offered if spec.view(one).error is None)
    assert sum(wanted[name] != start[name] for name in start) >= 2
    for control in spec.controls:
        if len(options := offer(control, wanted)) > 1:
            field = explorer.locator(f"[name={control.name}]")
            expect(field).to_be_enabled()
            move(field, options.index(wanted[control.name]))
    expect_the_view(explorer, spec.view(wanted))

    assert explorer.evaluate("one => one.scrollWidth <= one.clientWidth + 2")
    keep_screenshot(explorer, f"explorer-{name}")


@pytest.mark.parametrize("name", ["causes", "projection"])
def test_axe_finds_nothing_while_one_is_in_use(page, site, name):
    """test_book.py checks every page as it opens."""
    explorer = opened(page, site, name)
    explorer.get_by_role("button", name="Pin").click()
    explorer.locator("summary").first.click()
    page.add_style_tag(content="* { transition: none !important }")
    for theme, width in {"light": 1366, "dark": 375}.items():
        page.emulate_media(color_scheme=theme)
        page.set_viewport_size({"width": width, "height": 900})
        expect(page.locator("html")).to_have_attribute("data-theme", theme)
        explorer.locator(".mk-plot").first.press("End")
        assert not serious_findings(page, ".mk-explorer")
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_no_control_resets_another_and_one_that_is_ruled_out_comes_back(page, site):
    explorer = opened(page, site, "life-table")
    headline = explorer.locator(".mk-headline")
    for name, key in {"old_age": "End", "adult": "Home", "child": "End", "sex": "End"}.items():
        explorer.locator(f"[name={name}]").press(key)
    men = mk.datasets.load("denmark").select(sex="male", year=2012)
    table = mk.life_table(mx=men.rates * np.repeat([2, 0.5, 2], [15, 50, 35]), sex="male")
    right = f"Denmark, male, 2012: e0 = {table['ex'][0]:.2f}"
    expect(headline).to_contain_text(right)
    explorer.locator("[name=population]").select_option("Nigeria (UN estimate)")
    expect(headline).to_contain_text("male, 2010")
    explorer.locator("[name=population]").select_option("Denmark")
    expect(headline).to_contain_text(right)


def test_idle_controls_are_grey_and_the_rest_are_named_as_fixed(page, site):
    explorer = opened(page, site, "surface")
    expect(explorer.locator(".mk-fixed")).to_contain_text("Fixed here. Degree in age: 2.")
    expect(explorer.locator("[name=bump_sd]")).to_be_enabled()
    explorer.locator("[name=bump]").select_option("none")
    expect(explorer.locator("[name=bump_sd]")).to_be_disabled()
    expect(explorer.locator(".mk-colour-bar")).to_have_count(1)


def test_play_pin_hover_and_the_keyboard(page, site):
    explorer = opened(page, site, "first-look")
    women = mk.life_table(mk.datasets.load("denmark").select(sex="female"))["mx"]
    plot, tip = explorer.locator(".mk-plot").first, explorer.locator(".mk-tip").first
    explorer.get_by_role("button", name="1974").click()
    expect(explorer.locator(".mk-headline")).to_contain_text("1974")
    explorer.get_by_role("button", name="Pin").click()
    explorer.locator("[name=year]").fill("35")
    explorer.get_by_role("button", name="Play").click()
    expect(explorer.locator(".mk-headline")).to_contain_text("2012")
    expect(explorer.locator(".mk-pinned")).to_have_count(3)
    for key in ["Home", *["PageUp"] * 8, "ArrowLeft"]:
        plot.press(key)
    expect(tip).to_have_text(
        f"Age 79observed: {women[2012, 79]:.3g} (pinned: {women[1974, 79]:.3g})"
    )
    plot.press("Escape")
    expect(tip).to_be_empty()
    plot.hover(position={"x": 1, "y": 50})
    expect(tip).to_contain_text(f"Age 0observed: {women[2012, 0]:.3g}")
    explorer.get_by_role("button", name="Pin").click()
    expect(explorer.locator(".mk-pinned")).to_have_count(0)


def test_scenes_are_small_and_load_on_coming_into_view_also_from_a_file(page, built):
    sizes = [len(gzip.compress(path.read_bytes())) for path in built.glob("_scenes/*.js")]
    assert len(sizes) == len(in_chapters.EXPLORERS) and max(sizes) < 2e6
    asked = []
    page.on("request", lambda sent: "_scenes" in sent.url and asked.append(sent.url))
    page.goto((built / "chapters/06-laws-of-mortality.html").as_uri())
    frailty = page.locator(".mk-explorer").last
    expect(frailty.locator(".mk-line").first).to_be_attached()
    assert not asked
    frailty.get_by_role("button", name="Age 110").click()
    expect(frailty.locator(".mk-headline")).to_contain_text("At 110")
    assert 1 <= len(asked) <= 2


def test_an_explorer_on_a_slide(page, site):
    page.goto(f"{site}/slides/08-lee-carter.html")
    page.wait_for_function("Reveal.isReady()")
    at = page.evaluate("Reveal.getSlides().findIndex((one) => one.querySelector('.mk-explorer'))")
    page.evaluate("(at) => Reveal.slide(at)", at)
    explorer, python = page.locator(".mk-explorer"), in_chapters.explorer("lee-carter")
    explorer.get_by_role("button", name="From 1995").click()
    expect_the_view(explorer, python._spec.view(python._settings | {"first_year": 1995}))
    explorer.locator(".mk-plot").first.press("ArrowRight")
    explorer.locator("[name=first_year]").press("ArrowLeft")
    expect(explorer.locator("output").first).to_have_text("1990")
    assert page.evaluate("Reveal.getIndices().h") == at


def alone_on_a_page(page, tmp_path, explorer):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORTKIT_PRERENDER", "1")
        html = explorer._repr_mimebundle_()["text/html"]
    (path := tmp_path / "page.html").write_text(
        f"<!doctype html><meta charset=utf-8>{html}", "utf-8"
    )
    page.goto(path.as_uri())
    return page.locator(".mk-explorer")


def test_case_20_a_slider_on_a_page_without_a_kernel(page, tmp_path):
    explorer = alone_on_a_page(page, tmp_path, rate_explorer())
    expect(explorer).to_contain_text("e80 = 4.571429")
    explorer.locator("input").press("ArrowRight")
    expect(explorer).to_contain_text(f"e80 = {88 / 23:.6f}")
    expect(explorer.locator(".mk-line")).to_be_visible()
    explorer.locator("input").press("Home")
    expect(explorer.get_by_role("alert")).to_contain_text("age 80 is -0.1")
    expect(explorer.locator(".mk-line")).to_have_count(0)


def test_labels_stay_text_in_menus_legends_ticks_tables_and_tooltips(page, tmp_path):
    hostile = ['<img src=x onerror="alert(1)">', "</script><!--<b>"]
    data = data_from(cause=hostile * 2, age=["0", "0", "1+", "1+"], mx=[0.01, 0.02, 0.03, 0.04])
    explorer = alone_on_a_page(page, tmp_path, mk.widgets.causes(data))
    explorer.locator("[name=cause]").select_option(hostile[0])
    expect(explorer.locator(".mk-legend").first).to_contain_text(hostile[0])
    explorer.locator(".mk-plot").first.press("Home")
    expect(explorer.locator(".mk-tip").first).to_contain_text(hostile[0])
    expect(explorer.locator("svg").last.locator("..")).to_contain_text(hostile[1])
    expect(explorer.locator("table")).to_contain_text(hostile[1])
    expect(explorer.locator("img, b:not(.mk-tip > b)")).to_have_count(0)


def test_scenes_that_cannot_be_loaded_leave_no_stale_picture(browser, site):
    page = browser.new_page()  # the failed request is a console error, which `page` would refuse
    page.route("**/_scenes/*", lambda route: route.abort())
    page.goto(f"{site}/chapters/01-getting-started.html")
    explorer = page.locator(".mk-explorer")
    explorer.locator("[name=sex]").select_option("male")
    expect(explorer.get_by_role("alert")).to_contain_text("could not be loaded")
    expect(explorer.locator(".mk-line")).to_have_count(0)
    page.unroute("**/_scenes/*")
    explorer.locator("[name=year]").press("Home")
    expect(explorer.locator(".mk-headline")).to_contain_text("Male, 1974")
    page.close()
