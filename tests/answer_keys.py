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


def r_peer(package, model, quantity):
    rows = pd.read_csv(R_PEERS).set_index(["package", "model", "quantity"]).sort_index()
    return float(rows.loc[[(package, model, quantity)], "value"].iloc[0])
