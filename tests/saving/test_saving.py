import copy
import dataclasses
import enum
import io
import os
import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from samples import (
    STRUCTURES,
    UniformCorrelation,
    cardiac,
    few_subjects,
    hearts,
    model,
    numbers,
    plates,
    reference,
    through_a_file,
    trial,
    tumours,
)

from smallrm_sm import (
    CovarianceError,
    DataError,
    RepeatedMeasuresModel,
    RepeatedMeasuresResults,
    Smoothed,
)
from smallrm_sm._design.study import Study
from smallrm_sm._inputs.inputs import StudyData
from smallrm_sm._saving import former_names, release_1, schema, values
from smallrm_sm.simulation import (
    Design,
    PowerCurve,
    SampleSize,
    SimulationResult,
    power_curve,
    sample_size,
    simulate,
)

pytestmark = few_subjects
SAVED = Path(__file__).parent / "saved"


def same_without_data(loaded, res, new):
    assert str(loaded.summary()) == str(res.summary())
    pd.testing.assert_frame_equal(loaded.sigma, res.sigma)
    pd.testing.assert_frame_equal(loaded.conf_int(), res.conf_int())
    pd.testing.assert_series_equal(loaded.predict(new), res.predict(new))
    assert loaded.fit_history == res.fit_history
    ddf = "kr_linear" if res.cov_name == "diggle" else None  # whose full adjustment can fail
    tests = [numbers(own.f_test("arm:t", ddf=ddf)) for own in (loaded, res)]
    assert tests[0] == approx(tests[1], rel=1e-10)


@pytest.mark.parametrize("cov", [*STRUCTURES, "sample", UniformCorrelation(), Smoothed("direct")])
def test_round_trip(cov):
    data = trial()
    by = None if isinstance(cov, Smoothed) else "arm"
    res = model(data, "y ~ arm * C(t) + center(x)", weights="w").fit(cov=cov, cov_by=by)
    loaded = through_a_file(res)
    same_without_data(loaded, res, data)
    same_without_data(through_a_file(res, remove_data=True), res, data)
    pd.testing.assert_series_equal(loaded.resid, res.resid)
    pd.testing.assert_frame_equal(loaded.scheffe_ci(), res.scheffe_ci())
    pd.testing.assert_frame_equal(loaded.sandwich_test(), res.sandwich_test())
    assert loaded.model.fit(cov="cs", cov_by=by).llf == approx(
        res.model.fit(cov="cs", cov_by=by).llf
    )


@pytest.mark.parametrize(
    "time",
    [
        lambda t: pd.Timestamp("2024-01-01", tz="Europe/Paris") + pd.to_timedelta(t, "D"),
        lambda t: (pd.Timestamp("2024-01-01") + pd.to_timedelta(t, "D")).dt.date,
        lambda t: pd.to_timedelta(t, "h"),
        lambda t: pd.cut(t, 4),
        lambda t: t / 3,
        lambda t: pd.PeriodIndex([pd.Period(str(2019 + year), "Y") for year in t]),
        lambda t: pd.PeriodIndex([pd.Period("2024-01-01", "h") + hour for hour in t]),
    ],
)
def test_labels_of_every_kind(time):
    data = trial().assign(t=lambda d: time(d["t"])).set_index(["id", "arm"], drop=False)
    res = model(data).fit(cov="ar1")
    loaded = through_a_file(res)
    same_without_data(loaded, res, data)
    pd.testing.assert_series_equal(loaded.resid, res.resid)


@pytest.mark.parametrize(
    ("terms", "time", "options"),
    [
        ("(center(x) | id) + (1 | id:well)", None, {"variance": "C(well)", "cov_by": "arm"}),
        ("(0 + x | id) + (1 | id:well)", "t", {"cov": UniformCorrelation()}),
        ("(1 | id)", ["well", "t"], {"cov": "un@ar1"}),
    ],
)
def test_round_trip_of_random_terms(terms, time, options):
    data = plates()
    res = model(data, f"y ~ arm * C(t) + {terms}", time=time, weights="w").fit(**options)
    loaded = through_a_file(res)
    named = res.model.fit(ddf="kr", **options)  # without data, only a named method is exact
    for own, made in (
        (loaded, res),
        (pickle.loads(pickle.dumps(res)), res),
        (through_a_file(named, remove_data=True), named),
    ):
        assert str(own.summary()) == str(made.summary())
        assert own.get_prediction(data).se_obs == approx(made.get_prediction(data).se_obs)
    assert str(through_a_file(res, remove_data=True).summary()) == str(res.summary())
    pd.testing.assert_series_equal(loaded.random_effects[2], res.random_effects[2])
    pd.testing.assert_frame_equal(loaded.cov_struct_table(), res.cov_struct_table())
    assert loaded.model.fit().llf == approx(res.model.fit().llf)


def test_a_file_without_data_is_the_smaller():
    data = trial(n=100).assign(t=lambda d: d["t"] + d["w"] / 3)
    res, sizes = model(data, "y ~ arm * t").fit("exp"), []
    for remove in (False, True):
        res.save(file := io.BytesIO(), remove_data=remove)
        sizes.append(file.tell())
    assert sizes[1] < sizes[0]
    pd.testing.assert_frame_equal(through_a_file(res, remove_data=True).sigma, res.sigma)


def test_weighted_random_effects_of_format_1_keep_their_numbers():
    """The first release's own figures are saved beside its fits."""
    for res, before in pickle.loads((SAVED / "format_1" / "weighted.pickle").read_bytes()):
        for own in (res, through_a_file(res)):
            assert own.bse.tolist() == approx(before["bse"], rel=1e-6)
            assert numbers(own.f_test("arm:t")) == approx(before["test"], rel=1e-6)
            predicted = own.get_prediction(trial(), weights=1)
            assert predicted.se_obs == approx(before["se_obs"], rel=1e-6)
            assert "Fit the model again" in " ".join(own.notes)


def test_a_file_names_one_function_and_no_class(tmp_path):
    cardiac().fit().save(path := tmp_path / "fit.pickle")
    operations = [op.name for op, _, _ in pickletools.genops(path.read_bytes())]
    assert sum("GLOBAL" in name for name in operations) == 1
    assert sm.load(path).box_test("a:time").pvalue == approx(0.0774309)


def test_format_1():
    """These files were written by the first release, and must never be replaced."""
    expected = reference("published")["cardiac_b1"]["dropout"]
    for name in ("un", "un_without_data"):
        res = RepeatedMeasuresResults.load(SAVED / "format_1" / f"{name}.pickle")
        assert res.f_test("a:time").statistic == approx(expected["kr"]["un"][1], abs=5e-5)
        assert res.predict(hearts()).tolist() == approx(
            cardiac(True).fit(ddf="kr").predict(hearts()).tolist()
        )
        assert "2.840" in str(res.anova("modified_box"))
    assert "2.840" in str(res.summary())  # which keeps its table, for lack of the data
    fits = pickle.loads((SAVED / "format_1" / "every_kind.pickle").read_bytes())
    own = model(hearts(dropout=True), "atp ~ C(a) * C(time)", groups="dog", time="time")
    covs = [*STRUCTURES[:19], "sample", UniformCorrelation(), Smoothed("direct", amount=0.5)]
    for cov, res in zip(covs, fits, strict=True):
        fresh = own.fit(cov=cov, ddf="kr")
        assert res.bse.tolist() == approx(fresh.bse.tolist(), rel=1e-5)
        assert numbers(res.box_test("a:time")) == approx(
            numbers(fresh.box_test("a:time")), rel=1e-5
        )
        assert res.emmeans("a").table.to_numpy() == approx(
            fresh.emmeans("a").table.to_numpy(), rel=1e-5
        )


def coefficients(res):
    return res.summary().tables[2].data


def of_every_kind():
    nested = model(plates(n=6), "y ~ arm * C(t) + center(x) + (1 | id/well)", weights="w")
    two = model(plates(n=6), time=["well", "t"])
    return [
        nested.fit("ar1", variance="C(well)", ddf="kr"),
        two.fit("un@ar1", ddf="kr"),
        model(trial(n=12), weights="w").fit("rc", cov_by="arm", ddf="kr"),
        model(trial(n=12)).fit("spline", ddf="kr"),
        model(trial(n=12)).fit("sample", ddf="kr"),
        model(trial(n=12), "y ~ arm * C(t) + (0 + w | id)").fit(UniformCorrelation(), ddf="kr"),
        model(trial(n=12, gaps=0)).fit(Smoothed("chen"), ddf="kr"),
    ]


@pytest.mark.parametrize("name", ["with_data", "without_data"])
def test_format_2(name):
    """These files must never be replaced either."""
    fits, new = pickle.loads((SAVED / "format_2" / f"{name}.pickle").read_bytes()), plates(n=2)
    for res, fresh in zip(fits, of_every_kind(), strict=True):
        if name == "without_data" and "log variance: C(well)[T.1]" in res.cov_struct_params:
            assert "errors were wrong under variance=" in " ".join(res.notes)
            tests = [numbers(own.f_test("arm:t", ddf="kr_linear")) for own in (res, fresh)]
            assert tests[0] == approx(tests[1], rel=1e-5)
            continue
        assert res.bse.tolist() == approx(fresh.bse.tolist(), rel=1e-5)
        errors = [own.get_prediction(new, weights=1).se_obs for own in (res, fresh)]
        assert errors[0] == approx(errors[1], rel=1e-5)
        assert coefficients(res) == coefficients(fresh)
        if name == "with_data":
            assert res.summary().tables[1].data == fresh.summary().tables[1].data
            assert numbers(res.box_test("t")) == approx(numbers(fresh.box_test("t")), rel=1e-5)


def new_in_format_3():
    return [
        model(plates(n=6), "y ~ arm * C(t) + (1 | id) + (1 | well)", time=None).fit(ddf="kr"),
        model(trial(n=6, n_times=51, gaps=0), "y ~ arm * t").fit(ddf="kr"),
        model(trial(n=12), "rank(y) ~ arm * C(t)").fit("cs", ddf="kr"),
        model(plates(n=6), "y ~ arm * C(t) + (1 | id/well)").fit(
            "ar1", cov_within="id:well", ddf="kr"
        ),
    ]


def test_format_3():
    """Nor must these."""
    with_data, without_data = (
        pickle.loads((SAVED / "format_3" / f"{name}.pickle").read_bytes())
        for name in ("with_data", "without_data")
    )
    fresh_fits, new = of_every_kind() + new_in_format_3(), plates(n=2)
    for whole, bare, fresh in zip(with_data, without_data, fresh_fits, strict=True):
        for res in (whole, bare):
            assert res.bse.tolist() == approx(fresh.bse.tolist(), rel=1e-5)
            assert res.predict(new).tolist() == approx(fresh.predict(new).tolist(), rel=1e-5)
            assert coefficients(res) == coefficients(fresh)
        assert whole.summary().tables[1].data == fresh.summary().tables[1].data
        assert whole.anova("auto").to_numpy() == approx(fresh.anova("auto").to_numpy(), rel=1e-5)
        assert whole.describe().to_numpy() == approx(fresh.describe().to_numpy(), nan_ok=True)


def new_in_format_4():
    rows = trial(n=12)
    cohorts = trial(n=12, gaps=0).assign(cohort=lambda d: d["id"] // 2 % 2)
    return [
        model(tumours()).fit(culled=True, ddf="kr"),
        model(rows, "np.log(y + 20) ~ arm * C(t)", subset=rows["id"] != 3, weights="w").fit(
            "cs", ddf="kr"
        ),
        model(cohorts, "y ~ arm * C(t) + (1 | cohort/id)", groups="cohort").fit(ddf="kr"),
    ]


def test_format_4():
    """Nor these. Without its data, a fit of this format still has its whole report."""
    with_data, without_data = (
        pickle.loads((SAVED / "format_4" / f"{name}.pickle").read_bytes())
        for name in ("with_data", "without_data")
    )
    for whole, bare, fresh in zip(with_data, without_data, new_in_format_4(), strict=True):
        for res in (whole, bare):
            assert res.bse.tolist() == approx(fresh.bse.tolist(), rel=1e-4)
            assert res.report().split(". ")[:3] == fresh.report().split(". ")[:3]
        # The format did not say which subjects were left out, so only a new fit counts them.
        known = re.sub(r"[^.]* subjects began, [^.]*\.", "", fresh.report().split("Results.")[0])
        assert whole.report().split("Results.")[0] == known
        assert whole.anova("auto").to_numpy() == approx(fresh.anova("auto").to_numpy(), rel=1e-4)


def test_format_5():
    """These fits had no options. They keep the figures that they had when they were saved."""
    for name, figures in pickle.loads((SAVED / "format_5" / "figures.pickle").read_bytes()).items():
        fits = pickle.loads((SAVED / "format_5" / f"{name}.pickle").read_bytes())
        for res, (new, before) in zip(fits, figures, strict=True):
            found = [res.params, res.bse, res.pvalues, res.anova()["pvalue"]]
            found.append(res.get_prediction(pd.DataFrame(new)).conf_int())
            assert np.concatenate(found, axis=None) == approx(np.array(before), rel=1e-4)
            assert res.report().startswith("Methods.") and "Coefficients" in str(res.summary())


@pytest.mark.parametrize("number", [2, 3, 4])
def test_old_files_without_data_keep_their_tests_and_say_so(number):
    class Raw(pickle.Unpickler):
        def find_class(self, module, name):
            return lambda saved, wrapped: values.decode(saved["state"])["kept"]

    content = (SAVED / f"format_{number}" / "without_data.pickle").read_bytes()
    for res, kept in zip(pickle.loads(content), Raw(io.BytesIO(content)).load(), strict=True):
        tables = {"auto": kept["recommended_tests"], "modified_box": kept["modified_box_tests"]}
        for own in (res, through_a_file(res)):
            for name, table in tables.items():
                if table is not None:
                    np.testing.assert_array_equal(own.anova(name), table)
            assert "Fit again for today's default" in " ".join(str(own.summary()).split())


def test_a_later_format_is_refused():
    restore, (saved, wrapped) = cardiac().fit().__reduce__()
    with pytest.raises(DataError, match="Upgrade"):
        restore(saved | {"format": 99}, wrapped)


def test_remove_data_spares_the_model_and_other_fits():
    own = cardiac()
    res, other = own.fit(), own.fit(cov="cs")
    res.remove_data()
    assert res.model.endog is None
    assert res.anova("kr")["pvalue"].iloc[-1] == approx(0.0509, abs=5e-5)
    with pytest.raises(DataError, match="remove_data"):
        res.box_test("a")
    assert len(other.resid) == len(own.fit().resid) == 108
    assert np.float64(74.56).tobytes() not in pickle.dumps(res)


def test_code_is_not_saved():
    def halve(values):
        return values / 2

    data = trial()
    res = RepeatedMeasuresModel.from_formula("y ~ arm + halve(x)", data, groups="id", time="t").fit(
        cov=UniformCorrelation()
    )
    res.save(file := io.BytesIO())
    loaded = RepeatedMeasuresResults.load(io.BytesIO(file.getvalue()), trust=True)
    assert loaded.box_test("x").pvalue == approx(res.box_test("x").pvalue)
    with pytest.raises(DataError, match="main script"):
        loaded.predict(data)
    with pytest.raises(CovarianceError, match="not its code"):
        loaded.size_check("arm", n_sim=5)


@pytest.mark.parametrize(
    ("saved", "name"), [("A-DEC", "Y"), ("Y-DEC", "Y"), ("H", "h"), ("15T", "15min")]
)
def test_periods_under_the_names_of_any_pandas(saved, name):
    assert values.decode(("period", "2020-01-01T00:00:00", saved)) == pd.Period("2020-01-01", name)


class Arm(enum.Enum):
    A, B = "vehicle", "drug"


def test_enum_labels():
    data = trial().assign(arm=lambda d: d["arm"].map(Arm.__members__))
    res = model(data).fit(cov="cs")
    loaded = through_a_file(res)
    assert loaded.emmeans("arm").table["arm"].tolist() == [Arm.A, Arm.B]
    same_without_data(loaded, res, data)


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fill_the_disk(content, file, protocol):
        file.write(b"part")
        raise OSError("No space left on device")

    cardiac().fit("cs").save(path := tmp_path / "fit.pickle")
    monkeypatch.setattr(pickle, "dump", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        cardiac().fit("ar1").save(path)
    assert RepeatedMeasuresResults.load(path).cov_name == "cs"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_saving_again_keeps_a_link_and_the_permissions(tmp_path):
    cardiac().fit("cs").save(path := tmp_path / "fit.pickle")
    path.chmod(0o600)
    (link := tmp_path / "latest").symlink_to(path)
    cardiac().fit("ar1").save(str(link))
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600
    assert RepeatedMeasuresResults.load(path).cov_name == "ar1"


def test_transforms_of_format_2_predict_as_they_did():
    """Each file is saved beside that release's own predictions."""
    data = trial(n=20)
    for term, file, expected in pickle.loads((SAVED / "format_2/transforms.pickle").read_bytes()):
        fresh = model(data, f"y ~ C(t) + {term}").fit("cs")
        for res in (RepeatedMeasuresResults.load(io.BytesIO(file)), through_a_file(fresh)):
            assert res.predict(data.iloc[:3]).tolist() == approx(expected[:3])
            recipes = res._fit.source.formula.recipes.values()
            assert {function for r in recipes for function, _ in r.transforms.values()} == {None}


def test_tables_and_tests_pickled_by_version_0_1():
    """The sample was made under NumPy 1.26, which cannot open the random state of NumPy 2."""
    *classes, test = pickle.loads((SAVED / "format_2" / "printed.pickle").read_bytes())
    res = model(trial(n=20)).fit("cs")
    assert [kind for (kind,) in classes] == [*map(type, (res.anova(), test, res.report()))]
    assert numbers(test) == approx(numbers(res.box_test("arm"))) and "Box" in str(test)


def test_format_1_keeps_its_order_of_levels():
    """The first release sorted coefficients as text, and means by their numbers."""
    res = RepeatedMeasuresResults.load(SAVED / "format_1" / "doses.pickle")
    for own in (res, through_a_file(res)):
        assert list(own.params.index[1:3]) == ["dose[T.dose 20]", "dose[T.dose 5]"]
        for table in (own.emmeans("dose").contrast("control"), own.scheffe_ci("dose")):
            assert list(table.index) == ["dose 10 - dose 5", "dose 20 - dose 5"]


def test_other_objects_pickled_by_version_0_2():
    """Their classes have moved since. The sample was made under the oldest NumPy and pandas."""
    found, printed = pickle.loads((SAVED / "format_3" / "other_objects.pickle").read_bytes())
    for name, text in printed.items():
        assert str(found[name]).split() == text.split()  # pandas pads columns by its version
    res, table = found["model"].fit("cs"), found["table"]
    assert res.bse.tolist() == approx(model(trial(n=8, n_times=3)).fit("cs").bse.tolist())
    fresh = res.emmeans("arm", by="t", test="conditional_box").contrast(adjust="none")
    assert table.to_numpy() == approx(fresh.to_numpy()) and "conditional Box" in repr(table)
    assert table.attrs.keys() <= fresh.attrs.keys() and res.plot_contrasts(table).axes
    assert all(table.attrs[key] == fresh.attrs[key] for key in table.attrs.keys() - {"origin"})
    with pytest.raises(ValueError, match="must be made again"):
        res.report(contrasts=table)


def test_other_objects_pickled_by_version_0_3():
    """The sample was made under NumPy 1.26 and pandas 2.1, beside what that release printed."""
    found, printed = pickle.loads((SAVED / "format_4" / "other_objects.pickle").read_bytes())
    for name, text in printed.items():
        assert str(found[name]).split() == text.split()  # pandas pads columns by its version
    formulas = {"model": "y ~ arm * C(t)", "slopes": "np.log(y) ~ arm * center(t) + (1 | id)"}
    for name, formula in formulas.items():
        res, fresh = found[name].fit(), model(trial(n=8, n_times=3), formula).fit()
        assert res.anova().to_numpy() == approx(fresh.anova().to_numpy())
        assert res.report() == through_a_file(res).report() == fresh.report()
    old, new = (
        simulate(design, np.eye(3), effect=1, n_sim=20).table
        for design in (found["design"], Design.parallel((4, 4), 3))
    )
    pd.testing.assert_frame_equal(old, new)


def names_in(content):
    found = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Listing(io.BytesIO(content)).load()
    return found


def models_of_every_kind():
    rows, wells = trial(n=8, n_times=3), plates(n=4)
    exog = np.c_[np.ones(len(rows)), rows["x"]]
    return {
        "ranks": model(rows, "rank(y) ~ arm * C(t)"),
        "weights": model(rows, "y ~ arm*t + bs(x, df=3)", weights="w", subset=rows["id"] != 3),
        "nested": model(wells, "y ~ arm*C(t)+(1|id/well)"),
        "replicates": model(wells, replicates="mean"),
        "arrays": RepeatedMeasuresModel(
            rows["y"].to_numpy(), exog, rows["id"].to_numpy(), rows["t"].to_numpy()
        ),
    }


def test_a_model_pickles_as_plain_values():
    for own in models_of_every_kind().values():
        content = pickle.dumps(own)
        assert names_in(content) == {"smallrm_sm.model._restore_model"}
        for other in (pickle.loads(content), copy.deepcopy(own)):
            assert str(other.fit().summary()) == str(own.fit().summary())


def test_models_pickled_after_use_by_version_0_3():
    """They hold what their fits had derived. The sample was made under NumPy 2 and pandas 3."""
    pytest.importorskip("pandas", minversion="3")
    old = pickle.loads((SAVED / "format_4" / "used_models.pickle").read_bytes())
    for name, fresh in models_of_every_kind().items():
        for own in (opened := pickle.loads(old[name]), pickle.loads(pickle.dumps(opened))):
            assert own.fit().anova().to_numpy() == approx(fresh.fit().anova().to_numpy())


def test_a_pickled_model_keeps_its_other_columns_and_its_functions():
    def halve(values):
        return values / 2

    data = trial(n=12).assign(site=lambda d: (d["id"] // 6).astype("Int64"))
    own = RepeatedMeasuresModel.from_formula("y ~ arm + halve(x)", data, groups="id", time="t")
    res, other = (m.fit("cs", cov_by="site") for m in (own, pickle.loads(pickle.dumps(own))))
    pd.testing.assert_series_equal(other.cov_struct_params, res.cov_struct_params)
    pd.testing.assert_series_equal(other.predict(data), res.predict(data))
    averaged = pickle.loads(pickle.dumps(model(plates(n=4), replicates="mean")))
    with pytest.raises(DataError, match="differs among the rows"):
        averaged.fit("cs", variance="x")


def test_simulations_pickle_as_plain_values():
    design, sigma = Design.parallel(4, 3, dropouts_per_group=1), np.eye(3)
    for found in (
        simulate(design, sigma, n_sim=5),
        model(trial(n=8)).fit("cs").size_check("arm", tests=["kr"], n_sim=3),
        power_curve(design, sigma, [0, 1], n_sim=5),
        sample_size(lambda n: Design.parallel(n, 3), sigma, 3, n_sim=20),
    ):
        content = pickle.dumps(found)
        assert names_in(content) == {"smallrm_sm._saving.pickles.restore"}
        assert str(pickle.loads(content)) == str(found)
        pd.testing.assert_frame_equal(pickle.loads(content).table, found.table)
    ranked = Design.from_model(model(trial(n=8, n_times=3), "rank(y) ~ arm * C(t)"), "arm")
    for own in (design, ranked, Design.williams(3)):
        before, after = (
            simulate(d, sigma, effect=1, n_sim=5) for d in (own, pickle.loads(pickle.dumps(own)))
        )
        pd.testing.assert_frame_equal(after.pvalues, before.pvalues)


@pytest.mark.parametrize(
    ("kind", "keys", "others"),
    [
        (Design, schema.DESIGN, "_study _hypothesis _groups"),
        (SimulationResult, schema.SIMULATION, "table pvalues chosen design _own"),
        (PowerCurve, {}, "table alpha"),
        (SampleSize, schema.SAMPLE_SIZE, "table"),
        (StudyData, schema.DATA, "study endog_name data averaged names excluded"),
        (Study, schema.WHOLE_STUDY, "times terms formula random variance within response cache"),
    ],
)
def test_a_pickle_accounts_for_every_field(kind, keys, others):
    assert {own.name for own in dataclasses.fields(kind)} == {*keys.values(), *others.split()}


def test_every_former_name_resolves():
    for module, name, kind in former_names.entries():
        found = pickle.loads(f"csmallrm_sm.{module}\n{name}\n.".encode())
        assert found is kind or kind is former_names.Dropped


def test_printed_parameters_of_random_slopes_become_those_of_standardised_time():
    """At times 1 and 5, the standardised effects are b0 + 3 b1 and 2 b1."""
    found = release_1.standardised("rc", np.array([4.0, 1, 2, 7]), np.array([1.0, 5]))
    assert found == approx([4 + 6 + 18, 2 + 12, 8, 7])
