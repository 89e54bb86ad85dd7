"""``python -m smallrm_sm`` analyses the hearts of Skene and Kenward (2010), and a tumour sheet."""

from . import RepeatedMeasuresModel, datasets, read_prism

if __name__ == "__main__":
    mice = read_prism(datasets.tumour_sheet()).rename(columns={"time": "day", "y": "volume"})
    res = RepeatedMeasuresModel.from_formula(
        "np.log(volume) ~ group * C(day)", mice, groups="subject", time="day"
    ).fit()
    last_day = res.emmeans("group", at={"day": 21}, scale="response")
    print("Tumour volumes of 18 mice", res.anova(), last_day.contrast("control"), sep="\n\n")

    hearts = datasets.load_cardiac_enzyme().query("b == 1")
    res = RepeatedMeasuresModel.from_formula(
        "atp ~ C(a) * C(time)", hearts, groups="dog", time="time"
    ).fit()
    print("\nEnzyme content of 12 hearts", res.summary(), sep="\n\n", end="\n\n")
    print(res.emmeans("time").contrast("control"), res.box_test("a:time"), sep="\n\n")
