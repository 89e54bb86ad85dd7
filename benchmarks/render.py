"""From the simulated cells to the manual's tables and plot, in docs/figures."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
KEYS = ["design", "sigma", "test", "kind"]
VARIANTS = {
    "information": "one start, expected information",
    "start": "one start",
}


def deviation(ours, published, n):
    """In combined Monte Carlo errors. The published rates had 1,000 replicates."""
    pooled = (1000 * published + n * ours) / (1000 + n)
    with np.errstate(invalid="ignore"):
        return (ours - published) / np.sqrt(
            np.maximum(pooled * (1 - pooled), 1e-9) * (1 / 1000 + 1 / n)
        )


def judged(cells):
    z = deviation(cells["ours"], cells["published"], cells["n_sim"] - cells["n_failed"])
    compared = cells["published"].notna() & ~cells["starred"]
    return cells.assign(z=z, compared=compared, miss=compared & (z.abs() > 3))


def percent(rate):
    """A rate as the manual gives it, such as 4.8%."""
    return f"{round(1000 * rate) / 10}%"


def percent_range(rates):
    """The least and the greatest of some rates."""
    return " to ".join(dict.fromkeys(map(percent, (rates.min(), rates.max()))))


def two_digits(value):
    """A time or a ratio of times, to the two digits that it can be trusted to."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def text(cell):
    ours = percent(cell.ours)
    if np.isnan(cell.published):
        return ours
    star = "\\*" * bool(cell.starred)
    return f"{f'**{ours}**' if cell.miss else ours} ({percent(cell.published)}{star})"


def rst(title, table):
    lines = table.to_csv(index=False, lineterminator="\n").splitlines()
    return "\n".join(
        [f".. csv-table:: {title}", "   :header-rows: 1", "", *(f"   {x}" for x in lines), "", ""]
    )


def publish(name, script, text):
    """Rewrite one of the manual's files of tables, and say in it which script did."""
    text = f".. Written by benchmarks/{script}.\n\n{text.rstrip()}\n"
    (FIGURES / f"{name}.inc").write_text(text, encoding="utf-8")


def grid(title, cells, rows=("design", "sigma"), columns="test"):
    cells = cells.assign(text=[text(cell) for cell in cells.itertuples()])
    table = cells.pivot_table("text", list(rows), columns, "first", sort=False)
    return rst(title, table.fillna("").reset_index())


def short(cells):
    return cells.assign(
        design=cells["design"].str.replace(r".*: (\d+) times, (\d+) .*", r"\1 x \2", regex=True)
    )


def plot(cells):
    figure = Figure(figsize=(6.4, 5.6), layout="constrained")
    ax = figure.subplots()
    pan_wall = cells["test"].str.contains("sandwich|pan_wall")
    box = cells["test"].str.contains("box")
    groups = {
        "Wald and likelihood-ratio tests": (~pan_wall & ~box, "#009E73", "^"),
        "Pan-Wall sandwich": (pan_wall, "#D55E00", "s"),
        "Box and modified Box": (box, "#0072B2", "o"),
    }
    for label, (own, colour, marker) in groups.items():
        ax.scatter(
            cells["published"][own],
            cells["ours"][own],
            14,
            colour,
            marker=marker,
            alpha=0.6,
            lw=0,
            label=label,
        )
    ax.plot([0, 1], [0, 1], color="#777777", lw=1)
    root, ticks = (lambda v: np.sqrt(np.abs(v)), np.square), [0, 0.01, 0.05, 0.1, 0.25, 0.5, 1]
    ax.set_xscale("function", functions=root)
    ax.set_yscale("function", functions=root)
    ax.set(
        xlim=(0, 1),
        ylim=(0, 1),
        xticks=ticks,
        yticks=ticks,
        xlabel="published size",
        ylabel="our size",
    )
    ax.set_title("Rejection rates of true hypotheses, on square-root axes")
    ax.legend(frameon=False)
    figure.savefig(FIGURES / "sizes.png", dpi=110)


def papers(cells):
    sizes = cells.query("kind == 'size' and compared")
    plot(sizes)
    shares = cells[cells["compared"]].groupby("kind")["miss"].agg(["count", "sum"])
    shares = shares.loc[["size", "choice", "power"]]
    within = shares["count"] - shares["sum"]
    summary = pd.DataFrame(
        {
            "cells": shares["count"],
            "within": within,
            "share": (within / shares["count"]).map("{:.1%}".format),
        }
    )
    yield (
        "agreement",
        rst("Unstarred cells within three combined Monte Carlo errors", summary.reset_index()),
    )
    tables = []
    for name in sorted(cells["table"].unique(), key=lambda name: (name[0].isdigit(), name)):
        for kind, own in short(cells[cells["table"] == name]).groupby("kind", sort=False):
            tables.append(grid(f"Table {name}: {kind}", own))
    yield "papers", "".join(tables)
    failed = cells.query("kind == 'size' and test in ['box', 'kr'] and table.str.startswith('9')")
    failed = short(failed).assign(share=lambda d: d["n_failed"] / d["n_sim"])
    failed = failed.groupby(["table", "design", "test"])["share"].max().unstack()
    failed = failed[(failed.max(axis=1) > 0)].map("{:.2%}".format)
    failed.columns = ["no fit", "no fit, or no Kenward-Roger test"]
    yield (
        "failures",
        rst(
            "Failed replicates, in the worst covariance of each design that had any",
            failed.reset_index(),
        ),
    )


def misses(cells, causes):
    found = cells.query("miss").merge(
        causes[["table", *KEYS, "ours", "n_sim"]], "left", on=KEYS, suffixes=("", "_other")
    )
    z = deviation(found["ours_other"], found["published"], found["n_sim_other"])
    found["variant"] = found["table_other"].map(VARIANTS).fillna("none")
    found["agrees"] = z.abs() <= 3
    counts = found.groupby(["kind", "variant"])["agrees"].agg(misses="count", mended="sum")
    counts = counts.loc[["size", "choice", "power"]].reset_index()
    yield "causes", rst("Cells that miss, and how many agree under a variant", counts)
    table = short(found).query("kind == 'size'").rename(columns={"ours_other": "its size"})
    rates = ["published", "ours", "its size"]
    table[rates] = table[rates].map(percent, na_action="ignore")
    table["agrees"] = table["agrees"].map({True: "yes", False: "no"})
    shown = ["table", "design", "sigma", "test", "published", "ours", "variant", "its size"]
    yield "misses", rst("Every size that misses", table[[*shown, "agrees"]])


def keselman(cells):
    parts = cells["design"].str.extract(r"(?P<errors>\w+) \((?P<groups>.*)\) (?P<hypothesis>.*)")
    cells = cells.join(parts)
    return "".join(
        grid(f"{errors.capitalize()} errors, {hypothesis}", own, ("sigma", "groups"))
        for (errors, hypothesis), own in cells.groupby(["errors", "hypothesis"], sort=False)
    )


def read(study, folder):
    return judged(pd.read_csv(folder / f"{study}.csv", dtype={"table": str}))


def write(study, folder):
    """Rewrite the files that depend on one study."""
    FIGURES.mkdir(exist_ok=True)
    cells = read(study, folder)
    if study == "papers":
        files = dict(papers(cells))
    elif study == "causes":
        files = dict(misses(read("papers", folder), cells))
    elif study == "keselman":
        files = {study: keselman(cells)}
    else:
        rows = ("sigma",) if study == "smoothing" else ("design", "sigma")
        kinds = cells.groupby("kind", sort=False)
        files = {study: "".join(grid(kind.capitalize(), own, rows) for kind, own in kinds)}
    for name, content in files.items():
        publish(name, "tables.py", content)
