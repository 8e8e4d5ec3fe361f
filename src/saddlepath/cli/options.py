"""The options that several commands share, so that each is spelled and explained once."""

from __future__ import annotations

from typing import Annotated

from saddlepath.cli.signatures import Option

Method = Annotated[
    str | None,
    Option(
        "--method",
        metavar="NAME",
        help="vfi, textbook, vfi-continuous, time-iteration, linear or second-order.",
    ),
]
SimulationMethod = Annotated[
    str | None,
    Option("--method", metavar="NAME", help="A method of solve, or extended-path."),
]
Tol = Annotated[float | None, Option("--tol", help="The tolerance of a global method.")]
From = Annotated[
    list[str] | None,
    Option("--from", metavar="k=0.1,z=0", help="Start here; k is the inherited stock."),
]
Levels = Annotated[
    bool | None,
    Option("--levels/--logs", help="No logs; or logs where the steady state is positive."),
]
Seed = Annotated[int, Option("--seed", help="The seed of the random draws.")]

Output = Annotated[
    str | None,
    Option("--output", metavar="NAME", help="The output series: y or Y, or else the first."),
]
NoLog = Annotated[bool, Option("--no-log", help="Take no logs of the data.")]
Level = Annotated[
    list[str] | None,
    Option("--level", metavar="NAME", help="Take no logs of this series. Repeatable."),
]
InLogs = Annotated[
    str | None,
    Option("--in-logs", metavar="NAME,…", help="What the model writes in logs, or none."),
]
InPercent = Annotated[
    str | None,
    Option("--in-percent", metavar="NAME,…", help="What the model writes in percent, or none."),
]
TimeLimit = Annotated[
    float, Option("--time-limit", metavar="SECONDS", help="Give up a point after this long.")
]
Filter = Annotated[
    str | None,
    Option("--filter", metavar="NAME", help="hp (the default), bk, hamilton, diff or none."),
]
Lambda = Annotated[
    float | None,
    Option("--lambda", help="HP smoothing: 100, 1600 or 129600 by frequency; inf is linear."),
]
Band = Annotated[
    str | None,
    Option("--band", metavar="LOW:HIGH", help="The cycles that bk keeps, in periods."),
]
Lags = Annotated[int, Option("--lags", help="Leads and lags to correlate with output.")]
VarLags = Annotated[int | None, Option("--var-lags", help="The order of the VARs (2).")]
VarPeriods = Annotated[int, Option("--periods", help="How long the VAR responses run.")]
Length = Annotated[
    int | None, Option("--length", help="Take moments over samples of this many periods.")
]
Replications = Annotated[int | None, Option("--replications", help="How many samples (500).")]

Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Start N worker processes here.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
]
