"""Slips in a design are refused or get a note, and ordinary designs pass in silence."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, kinds, model, numbers, plates, trial

from smallrm_sm import (
    CovarianceError,
    DataError,
    DataWarning,
    anova_many,
    summary_measures,
    wide_to_long,
)
from smallrm_sm._data.frames.sheet_words import AT_A_LIMIT
from smallrm_sm._notes import Slip
from smallrm_sm._util.messages import unknown

pytestmark = few_subjects


def plain(**columns):
    return trial(n=12, gaps=0).sort_index().assign(**columns)


def first(data):
    return data.groupby("id")["y"].transform("first")


SLIPS = {
    "misspelt subject": (
        plain(id=lambda d: ("rat" + d["id"].astype(str)).mask(d.index == 5, "rta1")),
        "y ~ arm",
        "'rta1' has a single row",
    ),
    "zero baseline": (plain(y=lambda d: d["y"] - first(d)), "y ~ C(t)", "At time 1 .* the same"),
    "baseline twice": (plain(base=first), "y ~ base + C(t)", "At time 1 .* copy of base"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_slip(slip):
    data, formula, message = SLIPS[slip]
    with pytest.warns(DataWarning, match=message) as caught:
        res = model(data, formula).fit("cs")
    assert str(caught[0].message) in res.notes
    assert str(caught[0].message) in res.anova("kr").attrs["notes"]


def restarted(data):
    return data.assign(id=data["id"] // 2)


def codes(*values):
    return plain(arm=lambda d: np.array(values)[d["id"] % len(values)])


BOTH_COLUMNS = r"groups=\['arm', 'id'\]"
C_OR_I = r"C\(arm\).*I\(arm\)"
REFUSED = {
    "arm read as missing": (
        plain(arm=lambda d: d["arm"].mask(d["id"] < 2)),
        "y ~ arm",
        "Rows 0, 1, .*'arm' is missing.*read_sheet",
    ),
    "one code is missing": (
        codes(1, 2, 3).assign(arm=lambda d: d["arm"].mask(d.index == 5)),
        "y ~ C(arm)",
        "Rows 5 have a response, but 'arm' is missing",
    ),
    "one truth value is missing": (
        plain(arm=lambda d: (d["arm"] == "A").astype("boolean").mask(d.index == 5)),
        "y ~ arm",
        "Rows 5 have a response, but 'arm' is missing",
    ),
    "a covariate would lose a subject": (
        plain(x=lambda d: d["x"].mask(d["id"] == 3)),
        "y ~ arm + x",
        "'x' is missing in every row of subject 3.*subset=",
    ),
    "wrong arm on one row": (
        plain(arm=lambda d: d["arm"].mask(d.index == 1, "B")),
        "y ~ arm",
        f"constant within every subject but 0.*{BOTH_COLUMNS}",
    ),
    "one label in two arms": (
        plain(id=lambda d: d["id"].replace(1, 0)),
        "y ~ arm + (1 | id)",
        f"constant within every subject but 0.*{BOTH_COLUMNS}",
    ),
    "restarting numbers": (restarted(plain()), "y ~ arm * C(t)", BOTH_COLUMNS),
    "restarting numbers, in a random term": (
        restarted(plain()),
        "y ~ arm * C(t) + (1 | id)",
        f"{BOTH_COLUMNS}.*write arm:id for id",
    ),
    "restarting numbers, with wells": (
        restarted(plates(gaps=0)),
        "y ~ arm * C(t) + (1 | id/well)",
        BOTH_COLUMNS,
    ),
    "restarting numbers, with codes": (restarted(codes(1, 2)), "y ~ arm + C(t)", BOTH_COLUMNS),
    "restarting numbers, a day apart": (
        restarted(plain(t=lambda d: 7 * d["t"] + d["id"] % 2)),
        "y ~ arm * t",
        BOTH_COLUMNS,
    ),
    "a row that was pasted twice": (
        pd.concat([plain(), plain().iloc[[5]]]),
        "y ~ arm + (1 | id)",
        r"\(1, 2\).*remove the copies",
    ),
    "three codes": (codes(1, 2, 3), "y ~ arm + C(t)", C_OR_I),
    "unequal groups": (codes(1, 1, 1, 1, 2, 4), "y ~ arm + C(t)", C_OR_I),
    "large codes": (codes(101, 102, 103), "y ~ arm + C(t)", C_OR_I),
    "two codes in an interaction": (codes(1.0, 2.0), "y ~ arm * C(t)", C_OR_I),
}


@pytest.mark.parametrize("slip", REFUSED)
def test_refusal(slip):
    data, formula, message = REFUSED[slip]
    before = data.copy()
    with pytest.raises(DataError, match=message):
        model(data, formula).fit("cs")
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize("name", ["arm", "virus", "period", "well"])
def test_the_name_of_a_column_decides_nothing(name):
    data = restarted(plain()).rename(columns={"arm": name})
    with pytest.raises(DataError, match=rf"time=\['{name}', 't'\].*groups=\['{name}', 'id'\]"):
        model(data, f"y ~ {name} + (1 | id)").fit()
    paired = model(data.query("t == 1"), f"y ~ {name} + (1 | id)", time=None).fit()
    assert not any(note.is_a(Slip) for note in paired.anova("auto").attrs["notes"])


def test_a_panel_refuses_restarting_numbers():
    with pytest.raises(DataError, match=BOTH_COLUMNS):
        anova_many("y ~ arm + (1 | id)", restarted(plain()), ["x", "w"], groups="id", time="t")


def test_codes_are_refused_although_they_are_part_of_groups():
    with pytest.raises(DataError, match=C_OR_I):
        model(codes(1, 2, 3), "y ~ arm", groups=["arm", "id"])


def test_the_remedies_give_the_model_that_was_meant():
    expected = model(plain(), "y ~ arm + (1 | id)").fit()
    own = model(restarted(plain()), "y ~ arm + (1 | arm:id)", groups=["arm", "id"])
    assert own.fit().llf == approx(expected.llf)

    data = plain(arm=lambda d: d["arm"].mask(d.index == 1, "B"))
    res = model(data, "y ~ I(arm)").fit("cs")
    dummy = model(data.assign(b=1.0 * (data["arm"] == "B")), "y ~ b").fit("cs")
    assert res.params.tolist() == approx(dummy.params.tolist())
    assert numbers(res.f_test("arm")) == approx(numbers(dummy.f_test("b")))
    means = res.emmeans("arm", test="kr").table["estimate"]
    assert means.tolist() == approx(dummy.params.cumsum().tolist())

    doses = codes(1, 2, 3)
    slope = model(doses, "y ~ I(arm)").fit("id").params.iloc[1]
    assert slope == approx(np.polyfit(doses["arm"], doses["y"], 1)[0])


def test_two_codes_without_an_interaction_give_the_test_of_their_factor():
    found, expected = (model(d, "y ~ arm + C(t)").fit("cs") for d in (codes(1, 2), plain()))
    assert numbers(found.f_test("arm")) == approx(numbers(expected.f_test("arm")))


def test_a_missing_covariate_drops_its_row_and_the_report_counts_it():
    res = model(plain(w=lambda d: d["w"].mask(d.index == 5)), "y ~ arm + w").fit("cs")
    assert res.llf == approx(model(plain().drop(5), "y ~ arm + w").fit("cs").llf)
    assert "1 row was left out for lack of a covariate" in " ".join(res.report().split())


SEXES = plates(gaps=0).assign(sex=lambda d: np.array(list("FMM"))[d["well"]])
ORDINARY = {
    "litters": (SEXES.query("t == 1"), "y ~ arm + sex + (1 | id)", None),
    "litters that are followed": (SEXES, "y ~ arm + sex * C(t) + (1 | id/well)", "t"),
    "a term for each treatment": (SEXES, "y ~ sex * C(t) + (1 | id/sex)", "t"),
    "a slope for the treatment": (SEXES, "y ~ sex * C(t) + (sex | id)", "t"),
    "a crossover with hours": (restarted(plain()), "y ~ arm * C(t)", ["arm", "t"]),
    "a score that changes": (plain(s=lambda d: (d["id"] + d["t"]) % 3), "y ~ arm + s", "t"),
    "ages in weeks": (codes(8, 9, 9, 9, 9, 12), "y ~ arm + C(t)", "t"),
}


@pytest.mark.parametrize("design", ORDINARY)
def test_ordinary_designs_pass_in_silence(design):
    data, formula, time = ORDINARY[design]
    own = model(data, formula, time=time)
    res = own.fit() if "|" in formula else own.fit("cs")
    slips = {key for key in kinds(res.anova("kr")) if key.startswith("Slip")}
    assert res.nobs == len(data) and slips <= {Slip.TIES_AS_REPLICATES.key}


@pytest.mark.parametrize("orders", [["ABAB", "BABA"], ["ABBA", "BAAB"], ["ABCA", "BAAC"]])
def test_crossovers_and_changing_covariates_draw_none(orders):
    data = plain(arm=lambda d: [orders[i % 2][t - 1] for i, t in zip(d["id"], d["t"], strict=True)])
    data["rescued"] = (data["id"] < 2) & (data["t"] > 2)
    notes = model(data, "y ~ arm + C(t) + w + rescued").fit("cs").anova("auto").attrs["notes"]
    assert notes == []


def test_a_visit_without_responses_keeps_its_place():
    data = plain(y=lambda d: d["y"].mask(d["t"] == 3), t=lambda d: "V" + d["t"].astype(str))
    expected = model(data, "y ~ t", time_order=["V1", "V2", "V3", "V4"]).fit("ar1").llf
    with pytest.warns(DataWarning, match="'V3'"):
        assert model(data, "y ~ t").fit("ar1").llf == approx(expected)


def test_a_reduced_test_names_the_level_that_it_leaves_out():
    with pytest.warns(DataWarning, match="arm = 'A' with t = 4"):
        res = model(trial(arms=3).query("not (arm == 'A' and t == 4)")).fit("cs")
    assert "averaged over t 1, 2 and 3" in res.f_test("arm").notes[0]
    assert "leaves out t = 4." in res.f_test("t").notes[0]


def test_numbers_in_labels_draw_the_note_on_spacing():
    data = plain(t=lambda d: "Day " + (d["t"] ** 2).astype(str))
    assert "unevenly" in " ".join(model(data, "y ~ t").fit("ar1").notes)


@pytest.mark.parametrize(
    ("second", "remedy"), [("stim", r"time=\['stim', 't'\]"), ("well", "technical replicates")]
)
def test_the_remedy_for_tied_rows(second, remedy):
    data = pd.concat([plain(**{second: level}, y=lambda d: d["y"] + d["w"]) for level in "uv"])
    with pytest.raises(DataError, match=remedy):
        model(data, "y ~ C(t)" + " * stim" * (second == "stim")).fit()


def test_a_series_is_aligned():
    data = trial()
    expected = model(data, weights="w").fit("cs", cov_by="arm")
    other = data.sort_index()
    res = model(data, weights=other["w"], groups=other["id"]).fit("cs", cov_by=other["arm"])
    assert res.llf == approx(expected.llf)


def test_messages_name_the_true_cause():
    with pytest.warns(DataWarning), pytest.raises(CovarianceError, match="do not vary at time 1"):
        model(plain(base=first), "y ~ base + arm * C(t)").fit("un")
    with pytest.raises(CovarianceError, match="'Z'"):
        model(plain(arm=lambda d: d["arm"].mask(d["id"] == 0, "Z"))).fit("un", cov_by="arm")
    with pytest.raises(DataError, match="number and the other text"):
        wide_to_long(pd.DataFrame({"id": [1], "0": [2]}), id="id", columns=[0])


def test_a_constant_visit_has_no_correlations():
    with pytest.warns(DataWarning):
        res = model(plain(y=lambda d: d["y"] - first(d))).fit()
    assert np.isnan(res.corr.iloc[0, 1:]).all()
    assert np.isfinite(res.corr.iloc[1:, 1:]).all(axis=None)


@pytest.mark.parametrize("slip", ["chow.", "<b>chow</b>"])
def test_a_misspelt_group_in_a_wide_sheet(slip):
    data = trial().assign(
        arm=lambda d: d["arm"].map({"A": "chow", "B": "fat"}).mask(d["id"] == 0, slip)
    )
    with pytest.warns(DataWarning, match="has a single subject, and is spelt almost like 'chow'"):
        model(data, "y ~ arm + t")


@pytest.mark.parametrize("mark", ["<0.5", "<LOD", ">600", "BLQ", "n.d."])
def test_values_at_a_limit_are_not_advised_as_missing(mark):
    data = plain(y=lambda d: d["y"].astype(str).mask(d.index == 3, mark))
    with pytest.raises(DataError, match="Dropping them biases") as error:
        model(data, "rank(y) ~ arm")
    assert mark in str(error.value)
    assert str(error.value).endswith(f"where numbers are needed. {AT_A_LIMIT}")


def test_the_hint_for_an_unknown_column_suits_its_cause():
    data = plain(**{"body.weight": 1.0, "Weight, kg": 2.0})
    with pytest.raises(DataError, match=r'write Q\("body.weight"\)'):
        model(data, "body.weight ~ arm")
    with pytest.raises(DataError) as error:
        model(data, "y ~ amr")
    assert str(error.value) == unknown("column", "amr", data.columns)


def mice(slip):
    return plain(id=lambda d: d["id"].map("M{:02}".format).mask(d.index == 5, slip))


@pytest.mark.parametrize("slip", ["M1", "m001"])
@pytest.mark.parametrize("groups", ["id", ["arm", "id"]])
def test_a_subject_that_is_spelt_twice_is_refused(slip, groups):
    with pytest.raises(DataError, match=f"'M01'.*'{slip}'.*one subject spelt twice"):
        model(mice(slip), "y ~ C(t)", groups=groups)


def test_subjects_that_differ_in_zeros_are_two_if_declared_or_measured_together():
    assert model(mice("M1").astype({"id": "category"}), "y ~ C(t)").fit("cs").n_groups == 13
    both = mice("M01").replace({"id": {"M02": "M1"}})
    assert model(both, "y ~ C(t)").fit("cs").n_groups == 12


def test_a_misspelt_subject_is_matched_to_one_that_lacks_the_visit():
    with pytest.warns(DataWarning, match="'MO1' .* like 'M01'"):
        model(mice("MO1"), "y ~ C(t)")


def test_a_table_that_was_pasted_twice():
    with pytest.raises(DataError, match="remove the copies"):
        model(pd.concat([plain(), plain()]), "y ~ C(t)").fit()


def test_the_measures_of_a_subject_that_is_spelt_twice_are_refused():
    with pytest.raises(DataError, match="one subject spelt twice"):
        summary_measures(mice("M1"), "y", groups="id", time="t")
