import pandas as pd
from support.runs import run


def test_a_summary_can_be_edited_without_changing_the_next():
    edited, expected = (run([2, 3, 2], ["threat", "twap"]).summary for _ in range(2))
    expected = expected.copy(deep=True)
    edited.loc["threat", ["strategy", "ratio"]] = "other", 9.0
    edited.index.name = edited.columns.name = "other"
    later = run([2, 3, 2], ["threat", "twap"]).summary
    assert (edited["strategy"].tolist(), later.index.name) == (["other", "twap"], "label")
    assert later["strategy"].tolist() == ["threat", "twap"]
    pd.testing.assert_frame_equal(later, expected)
