"""What the analyses in a .prism file say of a table: whether its rows are paired."""

from __future__ import annotations

import json
import re
import zipfile
from collections.abc import Iterator

from .table import Design

#: ORDINARY_ANOVA is left out, because people also run it on repeated measurements.
_DESIGNS = {
    Design.PAIRED: re.compile(r"(RATIO_)?PAIRED_|WILCOXON_|FRIEDMAN_|REPEATED_MEASURES_ANOVA"),
    Design.UNPAIRED: re.compile(r"UNPAIRED_|WELCH_|MANN_WHITNEY_|KRUSKAL_|BROWN_FORSYTHE_"),
    Design.BOTH_REPEATED: re.compile(r"REPEATED_MEASURES_BY_BOTH_FACTORS"),
}


def _analyses(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[str, set[str]]]:
    """The design of each analysis of a sheet, and the data sets that it names."""
    names = set(archive.namelist())
    for name in sorted(names):
        described = name.replace("parameters.json", "sheet.json")
        if not re.fullmatch(r"analyses/[^/]+/parameters\.json", name) or described not in names:
            continue
        inputs = json.loads(archive.read(described))
        if sheet in [item.get("uid") for item in inputs.get("inputSheets", ())]:
            design = json.loads(archive.read(name)).get("content", {}).get("experimentalDesign")
            yield str(design), {item.get("uid") for item in inputs.get("inputDataSets", ())}


def _link(parts: list[set[str]], data_sets: set[str]) -> bool:
    """Whether pairing A with B, and B with C, leads from any data set to every other."""
    reached = {min(data_sets)}
    while more := [part for part in parts if part & reached and not part <= reached]:
        reached = reached.union(*more)
    return reached >= data_sets


def designs_of(archive: zipfile.ZipFile, sheet: str, data_sets: set[str]) -> frozenset[Design]:
    """The designs that hold for all of ``data_sets``. A test of two says nothing of a third."""
    found = list(_analyses(archive, sheet)) if data_sets else []
    parts = {
        design: [own or data_sets for name, own in found if pattern.match(name)]
        for design, pattern in _DESIGNS.items()
    }
    return frozenset(
        design
        for design, own in parts.items()
        if any(part >= data_sets for part in own)
        or (design is Design.PAIRED and own and _link(own, data_sets))
    )
