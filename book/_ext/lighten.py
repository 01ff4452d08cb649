"""Keeping a page light. The theme brings styles and icons for every site, and this one uses few."""

import logging
import re
from pathlib import Path
from typing import Any

import tinycss2
from fontTools import subset
from fontTools.ttLib import TTFont
from PIL import Image
from sphinx.application import Sphinx

# MathJax in parts. Its bundle is half as large again, for a menu and a speech engine that it
# carries along. Screen readers get MathML.
MATHJAX_PARTS = ["input/tex", "output/chtml", "a11y/assistive-mml"]
LARGE_SHEETS = ("styles/pydata-sphinx-theme.css", "sphinx-design*.css", "mystnb*.css")


def load_mathjax_in_parts(app: Sphinx) -> None:
    app.config.mathjax_path = "mathjax/startup.js"
    app.config.mathjax3_config = (app.config.mathjax3_config or {}) | {
        "loader": {"load": MATHJAX_PARTS}
    }


def load_figures_when_near(app: Sphinx, _: Exception | None) -> None:
    """Each is given its size, so that the text does not jump when it arrives."""

    def lazy(tag: re.Match[str]) -> str:
        with Image.open(Path(app.outdir) / tag[2]) as figure:
            size = f'width="{figure.width}" height="{figure.height}" style="height: auto"'
        return f'{tag[1]} loading="lazy" {size} />'

    for page in Path(app.outdir).glob("*/*.html"):
        if page.parent.name not in ("live", "slides"):
            figure = r'(<img alt="[^"]*" src="\.\./(_images/[^"]+\.png)") />'
            page.write_text(re.sub(figure, lazy, page.read_text("utf-8")), "utf-8")


def drop_unused_styles(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    static = Path(app.outdir) / "_static"
    used = _possible_classes(Path(app.outdir))
    for sheet in (path for pattern in LARGE_SHEETS for path in static.glob(pattern)):
        rules = tinycss2.parse_stylesheet(sheet.read_text("utf-8"), skip_whitespace=True)
        sheet.write_text(_only_rules_for(used, rules), "utf-8")
    _drop_unused_icons(static)


def _possible_classes(site: Path) -> set[str]:
    """Those in the pages, and every word in a script, which might add it as a class."""
    texts = [path.read_text("utf-8") for path in site.glob("_static/*.js")]
    texts += [
        path.read_text("utf-8")
        for path in site.glob("_static/scripts/*.js")
        if path.stem != "fontawesome"  # no page loads it
    ]
    for page in site.rglob("*.html"):
        if page.relative_to(site).parts[0] not in ("live", "slides"):
            html = page.read_text("utf-8")
            texts += {*re.findall(r'class="([^"]*)"', html)}
            texts += re.findall(r"(?s)<script.*?</script>", html)
    return {word for text in set(texts) for word in re.findall(r"[\w-]+", text)}


def _only_rules_for(used: set[str], rules: list[Any]) -> str:
    kept = []
    for rule in rules:
        if rule.type == "qualified-rule":
            if any(classes <= used for classes in _required_classes(rule.prelude)):
                kept.append(rule.serialize())
        elif rule.type == "at-rule" and rule.lower_at_keyword == "media":
            if inner := _only_rules_for(used, tinycss2.parse_rule_list(rule.content)):
                kept.append(f"@media{tinycss2.serialize(rule.prelude)}{{{inner}}}")
        else:
            kept.append(rule.serialize())
    return "".join(kept)


def _required_classes(selectors: list[Any]) -> list[set[str]]:
    """For each selector in a list. A class in brackets, as in ``:not(.a)``, is not required."""
    found: list[set[str]] = [set()]
    for before, token in zip([None, *selectors], selectors, strict=False):
        if token == ",":
            found.append(set())
        elif before == "." and token.type == "ident":
            found[-1].add(token.value)
    return found


def _drop_unused_icons(static: Path) -> None:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    sheets = "".join(path.read_text("utf-8") for path in static.rglob("*.css"))
    options = subset.Options(name_IDs=["*"], layout_features=[])  # the names hold the licence
    subsetter = subset.Subsetter(options)
    subsetter.populate(
        text="".join(re.findall(r'["\'](.)["\']', sheets)),
        unicodes=[int(code, 16) for code in re.findall(r"\\([0-9a-fA-F]{2,5})\b", sheets)],
    )
    whole = static / "vendor/fontawesome/webfonts/fa-solid-900.ttf"
    with TTFont(whole) as font:
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(whole.with_suffix(".woff"))
    theme = static / LARGE_SHEETS[0]
    source = r'(fa-solid-900\.woff)2\) format\("woff2"\)'
    theme.write_text(re.sub(source, r'\1) format("woff")', theme.read_text("utf-8")), "utf-8")
