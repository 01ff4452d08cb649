"""What axe finds on a page."""

from axe_playwright_python.sync_playwright import Axe

# Contrast is slow to check, so it is checked once for each look that text has on a page.
MARK_EACH_LOOK = """() => {
    const seen = new Set();
    const behind = (node) => {
        if (!node) return [];
        const { backgroundColor, opacity } = getComputedStyle(node);
        const clear = backgroundColor === "rgba(0, 0, 0, 0)" && opacity === "1";
        return [...(clear ? [] : [backgroundColor, opacity]), ...behind(node.parentElement)];
    };
    for (const node of document.querySelectorAll("body *")) {
        node.removeAttribute("data-look");
        const own = [...node.childNodes].some((part) => /\\w\\w/.test(part.data ?? ""));
        if (!own || !node.checkVisibility({ opacityProperty: true, visibilityProperty: true }))
            continue;
        const { color, font, textDecorationLine } = getComputedStyle(node);
        const places = ["article", "p"].map((place) => !node.closest(place));
        const look = String([node.tagName, color, font, textDecorationLine, places, behind(node)]);
        if (!seen.has(look)) node.setAttribute("data-look", "");
        seen.add(look);
    }
}"""
CONTRAST = ["color-contrast", "link-in-text-block"]


def poor_contrasts(page):
    page.evaluate(MARK_EACH_LOOK)
    return serious_findings(page, "[data-look]", runOnly=CONTRAST)


def serious_findings(page, within="html", **options):
    options |= {"resultTypes": ["violations"], "preload": False}  # it would fetch each style again
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    run_axe = "async ([within, options]) => (await axe.run(within, options)).violations"
    return [
        f"{one['id']}: {node['html'][:200]} {node['failureSummary']}"
        for one in page.evaluate(run_axe, [within, options])
        for node in one["nodes"][:3]
        if node["impact"] in ("serious", "critical")
    ]
