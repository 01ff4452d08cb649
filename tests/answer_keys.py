"""Where the published figures are, and reading them with pandas alone."""

import os
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
HMD = Path(os.environ.get("MORTKIT_HMD") or ROOT.parent / "shared" / "data" / "hmd")
FORMATS = HMD.parent / "formats"
R_PEERS = HMD.parent.parent / "reference" / "r_peers.csv"


def published(code, item):
    path = HMD / code / "STATS" / f"{item}.txt"
    frame = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
    return frame.rename(columns={"Year": "year", "Age": "age"})


def r_answers(package, model, data="", settings=""):
    """The first value of each quantity, in the rows whose data and settings hold some words."""
    rows = pd.read_csv(R_PEERS).query("package == @package and model == @model")
    rows = rows[rows["data"].str.contains(data) & rows["settings"].str.contains(settings)]
    return rows.groupby("quantity")["value"].first()


def r_peer(package, model, quantity):
    return float(r_answers(package, model)[quantity])
