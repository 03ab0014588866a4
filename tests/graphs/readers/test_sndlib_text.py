"""A slip in SNDlib's native text loses no link and no demand unnoticed."""

import pytest

from sweep import InputError, read_graph

NETWORK = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 1 1 )
  b ( 2 1 )
  c ( 1 2 )
)
LINKS (
  L1 ( a b ) 0 0 0 0 ( 40 3 )
  L2 ( b c ) 0 0 0 0 ( 40 3 )
  L3 ( a c ) 0 0 0 0 ( )
)
DEMANDS (
  D1 ( a b ) 1 5 UNLIMITED
  D2 ( b c ) 1 4 UNLIMITED
)
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("LINKS (\n", "LINKS (", "line 7: each entry of LINKS needs a line"),
        ("DEMANDS (\n", "DEMANDS (", "line 12: each entry of DEMANDS needs a line"),
        ("\n  L3", " L3", "line 9: each entry of LINKS needs a line"),
        ("\n  D2", " D2", "line 13: each entry of DEMANDS needs a line"),
        ("3 )\n  L3", "3 ))\n  L3", "line 11: a . closes nothing"),
    ],
)
def test_a_slip_that_would_hide_entries_is_refused(tmp_path, right, wrong, message):
    (path := tmp_path / "a.txt").write_text(NETWORK)
    assert (read_graph(path).m, read_graph(path).demands.sum()) == (3, 18)
    path.write_text(NETWORK.replace(right, wrong))
    with pytest.raises(InputError, match=message):
        read_graph(path)


def test_a_demand_with_a_comma_asks_for_the_decimal_mark(tmp_path):
    (path := tmp_path / "a.txt").write_text(NETWORK.replace("1 5 ", "1 1,250 "))
    with pytest.raises(InputError, match=r"line 13: .*--decimal"):
        read_graph(path)
    assert read_graph(path, decimal=",").demands[0, 1] == 1.25
    assert read_graph(path, decimal=".").demands[0, 1] == 1250
