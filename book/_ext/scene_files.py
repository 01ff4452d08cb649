"""An explorer's scenes move from the page to a file, which is loaded as they come into view."""

import re
from hashlib import sha256
from pathlib import Path

_SCENES = re.compile(r'data-scenes="([^"]+)"')


def scenes_in_files(html: str, site: Path, page: str) -> str:
    """Each is a script, because a page that was opened from a file may not fetch anything else."""

    def to_file(found: re.Match[str]) -> str:
        name = f"_scenes/{sha256(found[1].encode()).hexdigest()[:16]}.js"
        (site / "_scenes").mkdir(exist_ok=True)
        (site / name).write_text(f'document.currentScript.dataset.scenes = "{found[1]}";\n')
        return f'data-file="{"../" * page.count("/")}{name}"'

    return _SCENES.sub(to_file, html)
