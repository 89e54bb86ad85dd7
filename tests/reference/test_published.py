"""The papers' own examples. published.json gives the source of each figure."""

import numpy as np
import pytest
from pytest import approx
from samples import all_hearts, cardiac, few_subjects, gppm, reference

from smallrm_sm import CovarianceError, SmallSampleWarning

PUBLISHED = reference("published")
CARDIAC, GPPM, ALL = PUBLISHED["cardiac_b1"], PUBLISHED["gppm"], PUBLISHED["cardiac_all"]
both = pytest.mark.parametrize("data", ["complete", "dropout"])
INTERACTION = np.eye(18)[10:]


@few_subjects
@both
@pytest.mark.parametrize("cov", ["id", "un", "cs", "ar1"])
def test_kenward_roger(data, cov):
    test = cardiac(data == "dropout").fit(cov=cov, ddf="kr").f_test("a:time")
    assert test.df_num == 8
    expected = CARDIAC[data]["kr"][cov]
    assert [test.df_denom, test.statistic, test.pvalue] == approx(expected, rel=2e-6, abs=5.1e-5)


def test_sas_printed_the_f_before_the_multiplier():
    with pytest.warns(SmallSampleWarning, match="unreliable at 1.58"):
        test = cardiac(dropout=True).fit(cov="un", ddf="kr").f_test("a:time")
    # The paper prints 88.63; published.json gives 88.62 at full convergence.
    assert test.statistic * test.scale == approx(88.62, abs=0.005)


@both
def test_modified_box(data):
    test = cardiac(data == "dropout").fit(cov="un").box_test("a:time")
    found = {"scale": test.scale, "F": test.statistic, "df_denom": test.df_denom, "p": test.pvalue}
    assert found == approx(CARDIAC[data]["modified_box"], rel=2e-6)


def test_original_box():
    test = cardiac().fit(cov="un").box_test("a:time", method="original")
    found = {"scale": test.scale, "F": test.statistic, "p": test.pvalue}
    found |= {"df_num": test.df_num, "df_denom": test.df_denom}
    assert found == approx(CARDIAC["complete"]["box"], rel=1e-6)


@both
def test_pan_wall(data):
    test = cardiac(data == "dropout").fit(cov="un").sandwich_test(INTERACTION)
    # The file's rows are [df_denom, F, p], like those of Kenward-Roger.
    assert [test.df_denom, test.statistic, test.pvalue] == approx(
        CARDIAC["pan_wall"][data], rel=1e-6
    )


@pytest.mark.parametrize(
    ("name", "bias"), [("CR0", "none"), ("CR2", "bell_mccaffrey"), ("CR3", "mancl_derouen")]
)
def test_club_sandwich(name, bias):
    res = cardiac(dropout=True).fit(cov="un")
    std_err = np.sqrt(res.cov_sandwich(bias=bias).iloc[-1, -1])
    test = res.sandwich_test(INTERACTION[-1], bias=bias, df="satterthwaite")
    assert [std_err, test.df_denom] == approx(CARDIAC["clubSandwich_dropout"][name], rel=1e-8)


def test_htz():
    res = cardiac(dropout=True).fit(cov="un")
    test = res.sandwich_test("a:time", bias="bell_mccaffrey", df="satterthwaite")
    expected = CARDIAC["clubSandwich_dropout"]["CR2_HTZ_interaction"]
    assert [test.df_denom, test.statistic, test.pvalue] == approx(expected, rel=1e-7)


@pytest.mark.parametrize("compound", [1, 2])
def test_gppm_box(compound):
    res, expected = gppm(compound).fit(), GPPM[f"compound_{compound}"]
    assert res.cov_name == "sample"
    test = res.box_test("conc")
    found = [test.scale, test.df_denom, test.statistic, test.pvalue]
    assert found == approx(
        [expected[k] for k in ("scale", "df_denom", "F", "p")], rel=1e-6, abs=5e-8
    )


def test_gppm_scheffe():
    limits = ["lower", "upper"]
    first = gppm(1).fit().scheffe_ci().iloc[0]
    assert first[limits].tolist() == approx(GPPM["compound_1"]["scheffe_first"], rel=1e-6)
    assert first["std_err"] == approx(2.4430, abs=5e-5)  # part II, section 6.2
    res = gppm(2).fit(cov="sample")
    for alpha, key in ((0.05, "scheffe_last"), (0.01, "scheffe_last_99")):
        last = res.scheffe_ci("conc", alpha=alpha).iloc[-1]
        assert last[limits].tolist() == approx(GPPM["compound_2"][key], abs=0.01)


@pytest.mark.parametrize(
    ("compound", "cov"),
    [(c, k) for c in (1, 2) for k in GPPM[f"compound_{c}"]["kr_std_err_vs_control"]],
)
def test_gppm_kenward_roger(compound, cov):
    res, expected = gppm(compound).fit(cov=cov, ddf="kr"), GPPM[f"compound_{compound}"]
    assert res.bse.iloc[1:].tolist() == approx(expected["kr_std_err_vs_control"][cov], abs=0.01)
    if df := expected["kr_df_vs_control"].get(cov):
        assert res.df_params.iloc[1:].tolist() == approx(df, abs=0.01)


def test_gppm_antedependence_has_no_estimate():
    with pytest.raises(CovarianceError, match=r'no maximum.*cov="sample"'):
        gppm(2).fit(cov="ante1")


@pytest.mark.parametrize("term", ["a", "time", "a:time"])
def test_welch_james(term):
    test = all_hearts().fit().welch_james_test(term)
    found = [test.statistic, test.df_num, test.df_denom, test.pvalue]
    assert found == approx(ALL["welch_james"][term], rel=1e-8)


def test_sphericity():
    res, expected = all_hearts().fit(cov="cs"), ALL["sphericity"]
    found = res.sphericity()
    assert found[["gg", "hf", "lower"]].tolist() == approx([expected["gg"], expected["hf"], 1 / 8])
    assert found[["mauchly", "pvalue"]].tolist() == approx(expected["mauchly"], rel=1e-8)
    for name, key in (("greenhouse_geisser", "p_gg"), ("huynh_feldt", "p_hf")):
        row = res.anova(name).loc["C(a):C(time)", ["F", "pvalue"]]
        assert row.tolist() == approx([expected["a:time"]["F"], expected["a:time"][key]], rel=1e-8)
