"""Print the table of benchmarks. Name some sections to run only those.

With --save, the table replaces the one on the Performance page.
"""

import re
import sys
from importlib import import_module

from tests.answer_keys import ROOT
from tests.benchmarks.timing import HEAD, Absent
from tests.validation.report import quietly

SECTIONS = {
    "peers": "Against peers on this machine",
    "recorded": "Against recorded times",
    "budgets": "Against budgets",
    "scale": "At ten times the size",
    "slider": "One move of a slider",
    "chapters": "Running a chapter",
}

if __name__ == "__main__":
    wanted = [name for name in sys.argv[1:] if name != "--save"]
    if set(wanted) - set(SECTIONS) or (wanted and "--save" in sys.argv):
        sys.exit(f"Give --save, or some of: {', '.join(SECTIONS)}.")
    lines = []

    def say(line):
        lines.append(str(line))
        print(line, flush=True)

    say(HEAD)
    for name in wanted or SECTIONS:
        say(f"| **{SECTIONS[name]}** | | | | | |")
        for benchmark in import_module(f"tests.benchmarks.{name}").BENCHMARKS:
            try:
                with quietly():
                    for row in benchmark():
                        say(row)
            except Absent as lack:
                say(f"| Skipped: {benchmark.__name__.replace('_', ' ')} | | Needs {lack} | | | |")
    if "--save" in sys.argv:
        page = ROOT / "book/reference/performance.md"
        table = re.compile(r"(?m)^\| Task \| mortkit .*\n(\|.*\n)*")
        page.write_text(
            table.sub(lambda _: "\n".join(lines) + "\n", page.read_text("utf-8")), "utf-8"
        )
