import pandas as pd

from birdpop_core.io.files.formulas import protect
from birdpop_core.io.tables.read import read_table

NAMES = ["=1+1", "+1", "-a", "@SUM(A1)", "\t=1", " =1", "'=1", "''-1", "-1", "'t Zand", "a=b"]


def test_formulas_are_made_safe_and_read_back_as_they_were(saved):
    frame = pd.DataFrame({"site": NAMES, "kind": pd.Categorical(NAMES), "=trend": -0.5})
    safe = protect(frame)
    assert not any(text.lstrip()[0] in "=+-@" for text in [*safe.columns, *safe["site"], *safe["kind"]] if text != "-1")
    assert frame["site"].tolist() == NAMES
    table = read_table(saved(safe.to_csv(index=False)), text=["site"])
    assert table.to_dict("list") == {"site": NAMES, "kind": NAMES, "trend": [-0.5] * len(NAMES)}


def test_missing_cells_and_numbers_among_text_are_untouched():
    assert protect(pd.DataFrame({"mixed": ["=a", None, -1.5]})).to_csv() == ",mixed\n0,'=a\n1,\n2,-1.5\n"
