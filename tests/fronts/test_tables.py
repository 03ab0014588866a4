"""The table of a `reference_front`, as people save it."""

import pandas as pd
import pytest

import sweep
from sweep.planning.grid import make_grid
from tests.fronts.obvious import spec_of
from tests.fronts.test_specs import FILES


def stated(path, **keys):
    group = {"generate": "correlated", "n": 5, "reference_front": str(path), **keys}
    return make_grid(spec_of(instances=[group])).instances[0].exact_front.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1,9\n2,7\n",
        "Our front\n1,9\n2,7\n",
        "WEIGHT2,Weight\n9,1\n7,2\n",
        "weight2,Cost (EUR)\n9,1\n7,2\n",
        "Our front,\n,\nweight2,weight\nms,EUR\n9,1\n7,2\n",
        "point,weight,weight2,remark\n0,1,9,the MST\n1,2,7,\n",
        "# weight2 weight\n9 1\n7 2\n",
        "# exact front\n1 9\n2 7\n",
    ],
)
def test_titles_units_and_the_headings_case_need_no_option(text, tmp_path):
    (path := tmp_path / "front.csv").write_text(text)
    assert stated(path) == [[1, 9], [2, 7]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f2,f1\n9,1\n7,2\n", "has no column 'weight'"),
        ("weight,weight2\n1,\n2,7\n", "line 2: expected a number for each"),
        ("id weight weight2 rank\n1 9 1\n1 2 7 1\n", "line 2: expected a number for each"),
        ("1,9,3\n2,7,3\n", "line 1: expected a number for each"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, message, tmp_path):
    (path := tmp_path / "front.csv").write_text(text)
    with pytest.raises(sweep.InputError, match=message):
        stated(path)


def test_the_option_that_a_refusal_names_settles_it(tmp_path):
    (path := tmp_path / "front.csv").write_text("weight;weight2\n1,300;9\n2,100;7\n")
    with pytest.raises(sweep.InputError, match="decimal"):
        stated(path)
    assert stated(path, decimal=",") == [[1.3, 9], [2.1, 7]]


def test_a_workbook_is_read(tmp_path):
    pd.DataFrame({"weight2": [9, 7], "weight": [1, 2]}).to_excel(tmp_path / "front.xlsx", index=False)
    assert stated(tmp_path / "front.xlsx") == [[1, 9], [2, 7]]


def test_a_note_says_that_a_file_has_its_front(tmp_path):
    (tmp_path / "net").write_text(FILES["hyper-grasp"])
    assert "its exact front is in the file: 3 points" in sweep.read_graph(tmp_path / "net").notes
