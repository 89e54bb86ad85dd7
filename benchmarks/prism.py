"""How the time and the memory of the readers grow with a table's rows and with its columns.

Run ``python benchmarks/prism.py``. Each figure is a ratio to the smaller table, within one run.
"""

import io
import sys
from pathlib import Path

import numpy as np
from timing import medians, peak_memory, verdict

from smallrm_sm import read_prism, read_sheet

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from prism_files import Drawn, text, workbook

#: A large study of the usual kind has 12 times and 48 subjects.
ROWS, COLUMNS, GROWTH = 12, 48, 10
#: Linear growth gives at most GROWTH. The rest allows for noise. Quadratic growth gives 100.
MOST = 1.5 * GROWTH
CASES = [(form, "times") for form in ("csv", "xlsx", "frame", "pzfx", "prism")]
CASES += [("csv", layout) for layout in ("groups", "subjects", "replicates", "unrelated")]
CASES += [(form, layout) for form in ("csv", "xlsx") for layout in ("long", "wide")]


def drawn(layout, n_rows, n_columns):
    values = np.random.default_rng(0).normal(50, 5, (n_columns, n_rows)).round(2).tolist()
    width = 1 if layout in ("subjects", "unrelated") else 8
    stem = "Day" if layout in ("groups", "subjects") else "Line"
    blocks = [(f"{stem} {j}", values[j : j + width]) for j in range(0, n_columns, width)]
    if layout == "times":
        return Drawn("xy", blocks, list(range(n_rows)), "Day")
    stem = {"groups": "Group", "subjects": "Mouse"}.get(layout)
    return Drawn("grouped", blocks, [f"{stem} {i}" for i in range(n_rows)] if stem else [])


def sheet_reader(form, layout, n_rows, n_columns):
    values = np.random.default_rng(0).normal(50, 5, (n_columns, n_rows)).round(2).tolist()
    if layout == "wide":
        grid = [["id", *range(n_rows)], *([f"m{j}", *own] for j, own in enumerate(values))]
    else:
        grid = [["id", "day", "y"]]
        grid += [[f"m{j}", *pair] for j, own in enumerate(values) for pair in enumerate(own)]
    source = text(grid) if form == "csv" else workbook(data=grid)

    def read():
        assert len(read_sheet(io.BytesIO(source.getvalue()))) == len(grid) - 1

    return read


def reader(form, layout, n_rows, n_columns):
    """The layout is told from the table wherever a sheet can show it."""
    if layout in ("long", "wide"):
        return sheet_reader(form, layout, n_rows, n_columns)
    source = getattr(drawn(layout, n_rows, n_columns), form)()
    rows = layout if layout in ("groups", "replicates", "unrelated") else None

    def read():
        data = read_prism(source if form == "frame" else io.BytesIO(source.getvalue()), rows=rows)
        assert len(data) == n_rows * n_columns

    return read


def main():
    sizes = [(ROWS, COLUMNS), (GROWTH * ROWS, COLUMNS), (ROWS, GROWTH * COLUMNS)]
    for form, layout in CASES:
        readers = [reader(form, layout, *size) for size in sizes]
        seconds = medians(*readers, repeats=3)
        peaks = [peak_memory(read) for read in readers]
        print(f"{form}, {layout}: {1000 * seconds[0]:.0f} ms for {ROWS} x {COLUMNS}")
        for j, side in enumerate(("rows", "columns"), 1):
            time, memory = (
                verdict(seconds[j] / seconds[0], MOST),
                verdict(peaks[j] / peaks[0], MOST),
            )
            print(f"  {GROWTH} times the {side}: time {time}, memory {memory}")


if __name__ == "__main__":
    main()
