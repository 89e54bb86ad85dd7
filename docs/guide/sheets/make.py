"""Write the simulated sheets of the manual's studies. No animal or person is behind them."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)


def grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def effect(table, names, sd):
    """A normal value for each combination of the columns."""
    codes = table.groupby(names, sort=False).ngroup()
    return rng.normal(0, sd, codes.max() + 1)[codes]


def tumours():
    table = grid(mouse=range(1, 19), day=[0, 4, 7, 11, 14, 21])
    arm = (table["mouse"] - 1) // 6
    table.insert(1, "arm", np.array(["control", "high", "low"])[arm])
    rate = np.array([0.135, 0.07, 0.11])[arm] + effect(table, "mouse", 0.018)
    logs = 4.6 + rate * table["day"] + effect(table, "mouse", 0.25) + rng.normal(0, 0.1, len(table))
    table["volume"] = np.exp(logs).round()
    culled = table.groupby("mouse")["volume"].shift().gt(750).groupby(table["mouse"]).cummax()
    return table[~culled]


def glucose():
    table = grid(mouse=range(1, 13), minute=[0, 15, 30, 60, 90, 120])
    table["diet"] = np.where(table["mouse"] > 6, "fat", "chow")
    peak = table["minute"] / 25 * np.exp(1 - table["minute"] / 25)
    height = 9 + 4 * (table["diet"] == "fat") + effect(table, "mouse", 1.5)
    table["value"] = (6.5 + height * peak + rng.normal(0, 0.6, len(table))).round(1)
    wide = table.pivot(index=["mouse", "diet"], columns="minute", values="value")
    return wide.add_suffix(" min").reset_index()


def tissues():
    table = grid(tissue=range(1, 5), dose=[0, 0.1, 0.3, 1, 3, 10, 30])
    most = 60 + effect(table, "tissue", 9)
    force = 20 + most * table["dose"] / (table["dose"] + 1.5) + effect(table, "tissue", 3)
    return table.assign(force=(force + rng.normal(0, 2.5, len(table))).round(1))


def crossover():
    table = grid(subject=range(1, 15), period=[1, 2])
    test = (table["subject"] + table["period"]) % 2 == 0
    table["product"] = np.where(test, "test", "reference")
    logs = 6 + 0.04 * test + effect(table, "subject", 0.3) + rng.normal(0, 0.11, len(table))
    return table.assign(auc=np.exp(logs).round(1))


def cytokines():
    table = grid(donor=range(1, 6), stimulus=["medium", "toxin"], hour=[2, 6, 24], well=[1, 2, 3])
    rise = (table["stimulus"] == "toxin") * np.log(table["hour"]) * 0.7
    logs = 3 + rise + effect(table, "donor", 0.4) + effect(table, ["donor", "stimulus"], 0.25)
    logs += effect(table, ["donor", "stimulus", "hour"], 0.2) + rng.normal(0, 0.1, len(table))
    return table.assign(il6=np.exp(logs).round(1))


def vessels():
    doses = [1, 3, 10, 30, 100, 300, 1000, 3000, 10000]
    table = grid(rat=range(1, 6), bath=["vehicle", "blocker"], nM=doses)
    shift = 0.6 * (table["bath"] == "blocker") + effect(table, ["rat", "bath"], 0.08)
    ec50, most = 10 ** (1.7 + shift + effect(table, "rat", 0.2)), 90 + effect(table, "rat", 8)
    relaxation = most * table["nM"] / (table["nM"] + ec50) + rng.normal(0, 3, len(table))
    return table.assign(relaxation=relaxation.round(1))


def pressure():
    table = grid(patient=range(1, 17), visit=["before", "after"])
    table.insert(1, "arm", np.where(table["patient"] > 8, "drug", "placebo"))
    fall = (table["visit"] == "after") * (3 + 9 * (table["arm"] == "drug"))
    table["value"] = (152 - fall + effect(table, "patient", 9) + rng.normal(0, 4, 32)).round()
    wide = table.pivot(index=["patient", "arm"], columns="visit", values="value")
    return wide[["before", "after"]].astype(int).reset_index()


def cells():
    table = grid(mouse=range(1, 9), cell=range(1, 31))
    table.insert(1, "genotype", np.where(table["mouse"] > 4, "knockout", "wild type"))
    area = 100 + 6 * (table["genotype"] == "knockout") + effect(table, "mouse", 8)
    return table.assign(area=(area + rng.normal(0, 15, len(table))).round(1))


def cohorts():
    table = grid(mouse=range(1, 17), week=[0, 2, 4, 6])
    table.insert(0, "cohort", np.where(table["mouse"] > 8, "spring", "winter"))
    table.insert(2, "diet", np.where(table["mouse"] % 2, "chow", "fat"))
    gain = 0.5 + 0.4 * (table["diet"] == "fat") + effect(table, "mouse", 0.15)
    weight = 21 + 2 * (table["cohort"] == "spring") + effect(table, "mouse", 1.2)
    return table.assign(weight=(weight + gain * table["week"] + rng.normal(0, 0.4, 64)).round(1))


def rotarod():
    table = grid(mouse=range(1, 13), day=[1, 2, 3, 4])
    mutant = table["mouse"] > 8
    table.insert(1, "genotype", np.where(mutant, "mutant", "control"))
    noise = (effect(table, "mouse", 10) + rng.normal(0, 8, len(table))) * (1 + 1.5 * mutant)
    return table.assign(seconds=(110 + 20 * table["day"] - 25 * mutant + noise).round())


def panel():
    """Forty cytokines, of which the drug raises the first five after day 0."""
    table = grid(mouse=range(1, 13), day=[0, 1, 3, 7])
    table.insert(1, "arm", np.where(table["mouse"] > 6, "drug", "control"))
    treated = (table["arm"] == "drug") & (table["day"] > 0)
    for j in range(1, 41):
        logs = 4 + treated * (j <= 5) + effect(table, "mouse", 0.2) + rng.normal(0, 0.2, 48)
        table[f"c{j}"] = np.exp(logs).round(1)
    return table


def scores():
    table = grid(mouse=range(1, 13), day=[7, 10, 14, 21])
    table.insert(1, "arm", np.where(table["mouse"] > 6, "drug", "control"))
    rise = np.where(table["arm"] == "drug", 0.08, 0.22) * (table["day"] - 7)
    illness = 0.3 + rise + effect(table, "mouse", 0.5) + rng.normal(0, 0.5, len(table))
    return table.assign(score=illness.round().clip(0, 4).astype(int))


def titres():
    table = grid(ferret=range(1, 13), day=[1, 3, 5, 7])
    table.insert(1, "arm", np.where(table["ferret"] > 6, "vaccine", "control"))
    fall = np.where(table["arm"] == "vaccine", 0.85, 0.4) * (table["day"] - 1)
    logs = 5.5 - fall + effect(table, "ferret", 0.4) + rng.normal(0, 0.4, len(table))
    return table.assign(titre=[f"{float(f'{10**v:.2g}'):.0f}" if v > 2 else "<100" for v in logs])


def maze():
    table = grid(mouse=range(1, 17), day=[1, 2, 3, 4])
    table.insert(1, "genotype", np.where(table["mouse"] > 8, "mutant", "control"))
    gain = np.where(table["genotype"] == "mutant", 0.15, 0.45) * (table["day"] - 1)
    logs = 4.15 - gain + effect(table, "mouse", 0.2) + rng.normal(0, 0.25, len(table))
    return table.assign(latency=np.exp(logs).round().clip(upper=60).astype(int))


def seizures():
    table = grid(rat=range(1, 15), week=[1, 2, 3])
    table.insert(1, "arm", np.where(table["rat"] > 7, "drug", "control"))
    table["hours"] = rng.choice([36, 48, 48, 72], len(table))
    logs = -1.6 - 0.5 * (table["arm"] == "drug") * table["week"] + effect(table, "rat", 0.4)
    return table.assign(seizures=rng.poisson(table["hours"] * np.exp(logs)))


def choices():
    table = grid(mouse=range(1, 17), day=[1, 2, 3])
    table.insert(1, "arm", np.where(table["mouse"] > 8, "lesion", "sham"))
    logit = np.where(table["arm"] == "sham", 0.9, 0.1) * (table["day"] - 1)
    chance = 1 / (1 + np.exp(-logit - effect(table, "mouse", 0.4)))
    return table.assign(correct=rng.binomial(10, chance))


def in_prism_layout(table):
    """A row for each day, and each arm's name over the first of its mice."""
    arms = ["control", "low", "high"]
    wide = table.pivot(index="day", columns=["arm", "mouse"], values="volume")[arms]
    names = wide.columns.get_level_values("arm")
    return wide.set_axis(names.where(~names.duplicated(), ""), axis=1).rename_axis(
        index="Day", columns=None
    )


if __name__ == "__main__":
    here = Path(__file__).parent
    # They share one stream of random numbers, so a new study goes last.
    studies = (tumours, glucose, tissues, crossover, cytokines, vessels)
    studies += (pressure, cells, cohorts, rotarod, panel, scores, titres, maze, seizures, choices)
    for study in studies:
        study().to_csv(here / f"{study.__name__}.csv", index=False)
    sheet = in_prism_layout(pd.read_csv(here / "tumours.csv"))
    sheet.to_excel(here.parents[2] / "smallrm_sm/datasets/tumours.xlsx", sheet_name="Volume")
