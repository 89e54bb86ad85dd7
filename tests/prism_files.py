"""Tables, written as each kind of file that the readers take."""

import csv
import io
import itertools
import json
import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd

from smallrm_sm import read_prism
from smallrm_sm._util.messages import holding_warnings

TIMES = [0, 0.5, 7]
GROUPS = {
    "WT": [[21.5, 22.25, 1204.5], [20.0, None, 23.5], [19.75, 21.0, 22.0]],
    "db/db \u00b5": [[30.5, 33.0, 36.5], [31.0, 34.5, 35.25]],
}


def expected():
    rows = [
        (group, f"{group} #{j}", time, np.nan if y is None else y)
        for group, columns in GROUPS.items()
        for j, column in enumerate(columns, 1)
        for time, y in zip(TIMES, column, strict=True)
    ]
    data = pd.DataFrame(rows, columns=["group", "subject", "time", "y"])
    return data.assign(group=pd.Categorical(data["group"], list(GROUPS), ordered=True))


def rows():
    columns = [TIMES, *(column for block in GROUPS.values() for column in block)]
    names = [name if j == 0 else None for name, block in GROUPS.items() for j in range(len(block))]
    return [["Day", *names], *map(list, zip(*columns, strict=True))]


def text(grid, separator=",", decimal=".", encoding="utf-8", ending="\n"):
    def cell(value):
        typed = "" if value is None else str(value)
        typed = typed.replace(".", decimal) if isinstance(value, float) else typed
        return f'"{typed}"' if separator in typed else typed

    return io.BytesIO(ending.join(separator.join(map(cell, r)) for r in grid).encode(encoding))


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, grid in sheets.items():
        sheet = book.create_sheet(name)
        for row in grid:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


def pzfx(kind='TableType="XY" YFormat="replicates"', excluded=None, prolog=""):
    def subcolumn(values):
        marks = [' Excluded="1"' if v is not None and v == excluded else "" for v in values]
        cells = (f"<d{m}>{'' if v is None else v}</d>" for v, m in zip(values, marks, strict=True))
        return f"<Subcolumn>{''.join(cells)}</Subcolumn>"

    blocks = "".join(
        f"<YColumn><Title><B>{name}</B></Title>"
        f"{''.join(map(subcolumn, [*block, []][:3]))}</YColumn>"
        for name, block in GROUPS.items()
    )
    return io.BytesIO(
        f'<?xml version="1.0" encoding="UTF-8"?>{prolog}'
        '<GraphPadPrismFile xmlns="http://graphpad.com/prism/Prism.htm">'
        f'<Table XFormat="numbers" {kind}><Title>Weights</Title>'
        f"<XColumn>{subcolumn(TIMES)}</XColumn>{blocks}</Table></GraphPadPrismFile>".encode()
    )


def archive(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return io.BytesIO(file.getvalue())


def project(data_format="y_replicates", excluded_rows=None):
    """``excluded_rows`` are those of the first group's third subject."""
    table = {"uid": "t", "format": "xy", "dataFormat": data_format, "replicatesCount": 3}
    table |= {"xDataSet": "x", "dataSets": ["0", "1"]}
    described = {
        "document.json": {"sheets": {"data": ["s"]}},
        "data/sheets/s/sheet.json": {"title": "Weights", "table": table},
        "data/sets/x.json": {"title": "Day", "replicates": [{}]},
        **{f"data/sets/{j}.json": {"title": name} for j, name in enumerate(GROUPS)},
    }
    if excluded_rows:
        marked = {"cellAttributes": [{"rows": excluded_rows, "attributes": ["EXCLUDED"]}]}
        described["data/sets/0.json"]["replicate ranges"] = [
            {"range": "0~1", "replicate": {}},
            {"range": "2", "replicate": marked},
        ]
    values = text([[*row, None] for row in rows()[1:]]).getvalue()
    return archive(
        {name: json.dumps(part) for name, part in described.items()}
        | {"data/tables/t/data.csv": values}
    )


def typed(sheet):
    """A CSV file, from its lines with " / " between them."""
    return io.StringIO(sheet.replace(" / ", "\n"))


def read_with_warnings(source, **arguments):
    """The frame, and the kinds of warning that came with it."""
    with holding_warnings() as held:
        data = read_prism(source, **arguments)
    return data, [note.key for note, _ in held]


def courses(data):
    return {name: list(own) for name, own in data.dropna().groupby("subject", sort=False)["y"]}


class Markup(str):
    """A title that goes into a .pzfx file as it stands."""


@dataclass(frozen=True)
class Excluded:
    value: object


@dataclass
class Drawn:
    """A table as Prism shows it. ``blocks`` pairs each title with the block's columns."""

    kind: str  # xy, grouped, column or nested
    blocks: list
    side: list = field(default_factory=list)  # X in an XY table, and else the row titles
    heading: str | None = None
    column_titles: list = field(default_factory=list)  # a list for each block
    decimal: str = "."

    @property
    def width(self):
        return max(len(columns) for _, columns in self.blocks)

    @property
    def length(self):
        return max(len(self.side), *(len(c) for _, columns in self.blocks for c in columns))

    def spelt(self, cell, decimal=None):
        cell = cell.value if isinstance(cell, Excluded) else cell
        if isinstance(cell, float):
            return repr(cell).replace(".", decimal or self.decimal)
        return cell if isinstance(cell, str) else "" if cell is None else str(cell)

    def padded_columns(self):
        """Every block is as wide as the widest, and every column as long as the longest."""
        blocks = ([*own, *[[]] * (self.width - len(own))] for _, own in self.blocks)
        columns = [*([self.side] if self.side else []), *(c for own in blocks for c in own)]
        return [[*column, *[None] * (self.length - len(column))] for column in columns]

    def grid(self):
        def spread(titles):
            cells = [t for own in titles for t in [*own, *[None] * (self.width - len(own))]]
            return [None] * bool(self.side) + cells

        headers = [spread([title] for title, _ in self.blocks)]
        headers += [spread(self.column_titles)] if self.column_titles else []
        if self.side:
            headers[0][0] = self.heading
        return headers + [
            [f"{self.spelt(c)}*" if isinstance(c, Excluded) else c for c in row]
            for row in zip(*self.padded_columns(), strict=True)
        ]

    def csv(self):
        return text(self.grid(), ";" if self.decimal == "," else ",", self.decimal)

    def xlsx(self):
        return workbook(data=self.grid())

    def frame(self):
        return pd.DataFrame(self.grid(), dtype=object)

    def pzfx_table(self, name="Data 1"):
        def content(cell):
            return cell if isinstance(cell, Markup) else escape(self.spelt(cell))

        def subcolumn(cells):
            marks = (' Excluded="1"' * isinstance(cell, Excluded) for cell in cells)
            found = (f"<d{m}>{content(c)}</d>" for m, c in zip(marks, cells, strict=True))
            return f"<Subcolumn>{''.join(found)}</Subcolumn>"

        kind = {"xy": '"XY"', "grouped": '"TwoWay"', "column": '"OneWay"'}.get(
            self.kind, '"TwoWay" ExtTableType="Nested"'
        )
        tag = "XColumn" if self.kind == "xy" else "RowTitlesColumn"
        parts = [f"<{tag}><Title>{content(self.heading)}</Title>{subcolumn(self.side)}</{tag}>"]
        titles = map(subcolumn, itertools.zip_longest(*self.column_titles))
        parts.append(f'<SubColumnTitles OwnSet="1">{"".join(titles)}</SubColumnTitles>')
        for title, own in self.blocks:
            columns = "".join(map(subcolumn, [*own, *[[]] * (self.width - len(own))]))
            parts.append(f"<YColumn><Title>{content(title)}</Title>{columns}</YColumn>")
        return f"<Table TableType={kind}><Title>{name}</Title>{''.join(parts)}</Table>"

    def pzfx(self):
        return pzfx_of(self.pzfx_table())

    def prism(self, analyses=(), sets=None):
        """``analyses`` pairs each design with its blocks. ``sets`` adds to data sets, by uid."""

        def replicate(cells):
            rows = [str(i) for i, cell in enumerate(cells) if isinstance(cell, Excluded)]
            return {"cellAttributes": [{"rows": i, "attributes": ["EXCLUDED"]} for i in rows]}

        table = {"uid": "t", "format": self.kind, "replicatesCount": self.width}
        table["dataFormat"] = "y_single" if self.kind == "column" else "y_replicates"
        table |= {"dataSets": list(map(str, range(len(self.blocks))))}
        table["subcolumnTitlesDataSet"] = "titles"
        described = {
            str(j): {"title": self.spelt(title), "replicates": list(map(replicate, own))}
            for j, (title, own) in enumerate(self.blocks)
        }
        described["side"] = {"title": self.heading or "", "replicates": [replicate(self.side)]}
        described["titles"] = {
            "titles": [
                {
                    "column": j,
                    "replicates": [{"replicate": k, "name": t} for k, t in enumerate(own)],
                }
                for j, own in enumerate(self.column_titles)
            ]
        }
        if self.side or "side" in (sets or {}):
            table["xDataSet" if self.kind == "xy" else "rowTitlesDataSet"] = "side"
        members = {
            "document.json": {"sheets": {"data": ["s"]}},
            "data/sheets/s/sheet.json": {"title": "Data 1", "table": table},
        }
        for uid, own in described.items():
            members[f"data/sets/{uid}.json"] = own | (sets or {}).get(uid, {})
        for j, (design, blocks) in enumerate(analyses):
            members[f"analyses/{j}/parameters.json"] = {"content": {"experimentalDesign": design}}
            members[f"analyses/{j}/sheet.json"] = {
                "inputSheets": [{"uid": "s"}],
                "inputDataSets": [{"uid": str(block)} for block in blocks],
            }
        values = io.StringIO()
        rows = zip(*self.padded_columns(), strict=True)
        csv.writer(values).writerows([self.spelt(cell, ".") for cell in row] for row in rows)
        members = {name: json.dumps(part) for name, part in members.items()}
        return archive(members | {"data/tables/t/data.csv": values.getvalue()})


def pzfx_of(*tables):
    return io.BytesIO(f"<GraphPadPrismFile>{''.join(tables)}</GraphPadPrismFile>".encode())
