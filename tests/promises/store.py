"""Store what a user would. The test runs this with the released package first on the path."""

import json
import pickle
import shutil
import sys
from importlib import import_module
from pathlib import Path

import mortkit as mk
from tests.promises import results

EXERCISE = "exercises/01-getting-started.ipynb"
EDITED = "chapters/03-life-tables.ipynb"
# The release could not write these.
UNPICKLABLE = {"Plat.used.pickle", "forecast, Plat.pickle", "forecast, Plat.used.pickle"}


def downloads():
    return {"hmd": mk.hmd.load("UTO"), "eurostat": mk.eurostat.load("PT")}


def store_pickle(path, thing):
    if path.name not in UNPICKLABLE:
        path.write_bytes(pickle.dumps(thing))


def store_results(folder):
    answers = {}
    for name, thing in results.everything(mk.bayes.available()).items():
        store_pickle(folder / f"{name}.pickle", thing)
        if isinstance(thing, mk.MortalityData):
            thing.to_csv(folder / f"{name}.csv")
            if name != "data, one sex":  # a workbook of that size is slow
                thing.to_excel(folder / f"{name}.xlsx")
        answers[name] = results.answers(thing)
        store_pickle(folder / f"{name}.used.pickle", thing)  # it now holds what it has worked out
    (folder / "answers").write_bytes(pickle.dumps(answers))


def store_course(folder, command):
    student = folder / "class" / "ann"
    assert command(["lab", str(student), "--copy-only"]) == 0
    notebook = json.loads((student / EDITED).read_bytes())
    notebook["cells"][0]["source"] = ["My own notes"]
    (student / EDITED).write_text(json.dumps(notebook))
    shutil.copytree(student, folder / "student")
    for path in student.glob("*/*.ipynb"):
        path.unlink()
    shutil.copyfile(EXERCISE, student / EXERCISE)
    assert command(["grade", str(folder / "class")]) == 0


if __name__ == "__main__":
    # The command as the release has it.
    main = import_module("mortkit.course._command").main

    assert Path(mk.__file__).is_relative_to(Path.cwd()), "This is not the released package."
    target = Path(sys.argv[1])
    store_results(target)
    store_course(target, main)
    frames = {name: data.to_frame() for name, data in downloads().items()}
    (target / "downloads").write_bytes(pickle.dumps(frames))
