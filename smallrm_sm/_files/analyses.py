"""What the analyses in a .prism file say of a table: whether its rows are paired."""

import json
import re
import zipfile

#: ORDINARY_ANOVA is left out, because people also run it on repeated measurements.
_DESIGNS = {
    "paired": r"(RATIO_)?PAIRED_|WILCOXON_|FRIEDMAN_|REPEATED_MEASURES_ANOVA",
    "unpaired": r"UNPAIRED_|WELCH_|MANN_WHITNEY_|KRUSKAL_|BROWN_FORSYTHE_",
    "both repeated": r"REPEATED_MEASURES_BY_BOTH_FACTORS",
}


def designs_of(archive: zipfile.ZipFile, sheet: str, data_sets: set[str]) -> frozenset[str]:
    """The designs that hold for all of ``data_sets``. A test of two says nothing of a third."""
    names, covered = set(archive.namelist()), list[tuple[str, set[str]]]()
    for name in sorted(names):
        described = name.replace("parameters.json", "sheet.json")
        if re.fullmatch(r"analyses/[^/]+/parameters\.json", name) and described in names:
            inputs, parameters = (json.loads(archive.read(part)) for part in (described, name))
            if sheet in [item.get("uid") for item in inputs.get("inputSheets", ())]:
                test = str(parameters.get("content", {}).get("experimentalDesign"))
                own = {item.get("uid") for item in inputs.get("inputDataSets", ())} or data_sets
                covered += [(d, own) for d, pattern in _DESIGNS.items() if re.match(pattern, test)]
    reached = {min(data_sets)}  # pairing A with B, and B with C, pairs all three
    while more := [own for d, own in covered if d == "paired" and own & reached and own - reached]:
        reached = reached.union(*more)
    return frozenset(d for d, own in [*covered, ("paired", reached)] if own >= data_sets)
