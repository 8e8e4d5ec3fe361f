"""Rebuilds the shipped data sets from their sources.

    pip install statsmodels rdata
    apt-get download r-cran-pwt9 && dpkg -x r-cran-pwt9_*.deb pwt9
    python scripts/rebuild_data.py pwt9

The argument is any folder that holds the installed R package pwt9.
"""

import argparse
import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import rdata
from statsmodels.datasets import macrodata

FOLDER = Path(__file__).resolve().parent.parent / "src/saddlepath/examples/data"


def us():
    source = macrodata.load_pandas().data
    source.index = [f"{y:.0f}Q{q:.0f}" for y, q in zip(source.year, source.quarter, strict=True)]
    totals = source[["realgdp", "realcons", "realinv", "realgovt"]].set_axis(list("ycig"), axis=1)
    return 1000 * totals.div(source["pop"], axis=0)


def penn_world_table(folder):
    """Version 9.1, out of R's lazy-load database: an index of raw LZMA2 records."""
    index = next(folder.glob("**/pwt9/data/Rdata.rdx"))
    start, length = rdata.read_rds(index)["variables"]["pwt9.1"]
    # A record opens with four bytes of length and one that names the compression.
    packed = index.with_suffix(".rdb").read_bytes()[start + 5 : start + length]
    record = lzma.decompress(packed, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2}])
    return rdata.conversion.convert(rdata.parser.parse_data(record, extension=".rds"))


def brazil(folder):
    table = penn_world_table(folder)
    source = table[table.isocode == "BRA"].set_index("year")
    hours = source.emp * source.avh
    return pd.DataFrame(
        {
            "y": source.rgdpna / source["pop"],
            "c": source.rconna / source["pop"],
            "i": (source.rdana - source.rconna) / source["pop"],
            "n": hours / source["pop"],
            "k": source.rnna / source["pop"],
            "productivity": source.rgdpna / hours,
        }
    )


def growth_rates(levels):
    rates = 100 * np.log(levels[["y", "c", "n"]]).diff().iloc[1:]
    return rates.set_axis(["gdp", "consumption", "hours"], axis=1).round(4)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pwt9", type=Path, help="a folder that holds the R package pwt9")
    frames = {"us": us(), "brazil": brazil(parser.parse_args().pwt9)}
    frames["brazil_growth"] = growth_rates(frames["brazil"])
    for name, frame in frames.items():
        path = FOLDER / f"{name}.csv"
        frame.to_csv(path, index_label="period", float_format="%.8g", lineterminator="\n")


if __name__ == "__main__":
    main()
