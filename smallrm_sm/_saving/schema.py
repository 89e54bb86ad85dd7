"""The keys of the saved format. The manual's page on the format says what each holds.

Each table maps a saved key to the attribute that it fills. The keys never change: to rename an
attribute, change the right-hand side.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

State = dict[str, Any]
_Record = TypeVar("_Record")


def _keys(same: str, **renamed: str) -> dict[str, str]:
    return {name: name for name in same.split()} | renamed


TIMES = _keys("labels positions values ordered")
FACTOR = _keys("levels size", columns="variables")
PART = _keys("start stop coding")
CLUSTER = _keys("cells weights", factors="names")
TERMS = _keys("", coefficients="names", nested="inner", empty_cells="empty")
RECIPE = _keys("source constants addresses transforms probe refusal")
GROUPING = _keys("columns labels codes")
STUDY = _keys("tied", design="exog")
DESCRIPTION = _keys("unit subject time weights weights_scale_effects")
NESTING = _keys("grouping inner levels labels")
COLUMNS = _keys("text names values basis centre")
RANDOM_TERM = NESTING | _keys("correlated crossed")
DATA = _keys(
    "index kept n_dropped subjects notes lost_times on_ties suspect_ties measured",
    response="endog",
    weights_column="weights_name",
    subject_columns="groups_names",
    time_columns="time_names",
)
REPORT = _keys(
    "reml ddf information n_rows n_dropped n_subjects rank visits formula times ordered",
    subject_columns="groups_names",
    time_columns="time_names",
    group_columns="by_names",
    group_labels="by_labels",
)
ESTIMATED = _keys(
    "kind layered criteria history smoothing in_summary on_fit",
    structure="cov_name",
    structure_title="cov_title",
    structure_within="cov_within",
    parameter_names="param_names",
    parameters="param_values",
)
ASKED = _keys("named declared")
#: Saved only without the data, which otherwise give them again.
FACTS = _keys(
    "reason n_subjects covariance described on_test blocks named declared culled n_dropouts "
    "time_columns followed on_visits spread_over_time hotelling own_spread crossed weighted",
    recommended_test="test",
)
ACCOUNT = _keys("excluded units groups", weights_column="weights_name")
SEARCH = _keys(
    "conditioning iterations decrement maxima local", log_likelihood="value", on_boundary="pinned"
)
SMOOTHING = _keys("method amount window")
SMOOTHED = _keys("sigma amount curve towards")
PRECISION = _keys(
    "kind n_params share changes rows_only",
    covariance="phi",
    undetectable="unidentified",
    kenward_roger="additions",
)
STRATA = _keys("n_subjects df_resid between unstructured crossed")
BASIS = _keys("aliased scales", to_coefficients="to_params", null_space="null")
#: What results without their data could not compute again.
KEPT = _keys("sigma on_coefficients on_pooling as_wald")
TABLE = _keys("each covariance title least widening fewest_df")
#: Of the pickles of models and simulations.
WHOLE_STUDY = STUDY | _keys("subject time weights rows unit")
AVERAGED = _keys("kept index cell")
HYPOTHESIS = _keys("matrix rhs label held")
DESIGN = _keys("description", dropouts="_dropouts", kind="_kind", cells="_cells")
SIMULATION = _keys("failures alpha null", note="_note")
SAMPLE_SIZE = _keys("n power mc_se size n_range")


def pick(record: object, keys: Mapping[str, str]) -> State:
    return {key: getattr(record, name) for key, name in keys.items()}


def fill(
    make: Callable[..., _Record], state: State, keys: Mapping[str, str], /, **more: Any
) -> _Record:
    return make(**{name: state[key] for key, name in keys.items()}, **more)
