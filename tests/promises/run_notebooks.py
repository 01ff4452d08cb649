"""Run the code of some notebooks in one process, which is much quicker than a kernel for each."""

import json
import sys
from pathlib import Path

from matplotlib import pyplot

if __name__ == "__main__":
    pyplot.switch_backend("agg")
    for path in map(Path, sys.argv[1:]):
        names = {"__name__": "__main__"}
        for position, cell in enumerate(json.loads(path.read_bytes())["cells"]):
            if cell["cell_type"] == "code":
                code = compile("".join(cell["source"]), f"{path.name}, cell {position}", "exec")
                exec(code, names)
                pyplot.close("all")
        print(f"Ran {path.name}")
