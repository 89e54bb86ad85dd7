"""``python -m smallrm_sm`` runs the cardiac analysis of Skene and Kenward (2010)."""

from . import datasets
from .model import RepeatedMeasuresModel

if __name__ == "__main__":
    hearts = datasets.load_cardiac_enzyme().query("b == 1")
    model = RepeatedMeasuresModel.from_formula(
        "atp ~ C(a) * C(time)", hearts, groups="dog", time="time"
    )
    res = model.fit(cov="un")
    print(res.summary(), end="\n\n")
    print(res.emmeans("time", test="auto").contrast("control", adjust="holm").round(3), end="\n\n")
    print(res.box_test("a:time", method="conditional"), end="\n\n")
    print(res.box_test("a:time"))
