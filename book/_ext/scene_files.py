"""An explorer's parts move from the page to files: its scenes, and the front end that all share."""

import re
from hashlib import sha256
from pathlib import Path

from mortkit.widgets.page import SCRIPT, STYLE

_SCENES = re.compile(r'data-scenes="([^"]+)"')


def scenes_in_files(html: str, site: Path, page: str) -> str:
    """Scenes are scripts, because a page that was opened from a file may fetch nothing else."""

    def stored(text: str, folder: str, suffix: str) -> str:
        name = f"{folder}/{sha256(text.encode()).hexdigest()[:16]}.{suffix}"
        (site / folder).mkdir(exist_ok=True)
        (site / name).write_text(text, "utf-8")
        return "../" * page.count("/") + name

    def to_file(found: re.Match[str]) -> str:
        script = f'document.currentScript.dataset.scenes = "{found[1]}";\n'
        return f'data-file="{stored(script, "_scenes", "js")}"'

    if "mk-explorer" in html:
        script, style = stored(SCRIPT, "_explorers", "js"), stored(STYLE, "_explorers", "css")
        html = html.replace(f"<script>{SCRIPT}</script>", f'<script src="{script}"></script>')
        html = html.replace(f"<style>{STYLE}</style>", f'<link rel="stylesheet" href="{style}">')
    return _SCENES.sub(to_file, html)
