"""Files whose first look misleads are read right, or refused with the option that settles it."""

import networkx as nx
import numpy as np
import pytest

from sweep import InputError, read_graph
from tests.graphs.readers.support import attempt, following_advice
from tests.support import shared


@pytest.fixture
def saved(tmp_path):
    def save(text, name="instance.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def notes_of(graph):
    return " | ".join(graph.notes)


@pytest.mark.parametrize(
    ("name", "n", "mst_weight"),
    [
        ("years-as-ends.csv", 4, 12),
        ("semicolons-in-cells.csv", 4, 19),
        ("percent-comments.txt", 4, 12),
        ("count-then-named-rows.dist", 4, 1.2),
        ("three-nodes.gexf", 3, 5),
    ],
)
def test_reported_files_are_read(name, n, mst_weight):
    graph = read_graph(shared(f"cases/files/{name}"))
    assert (graph.n, graph.mst_weight()) == (n, pytest.approx(mst_weight))


def test_points_that_may_be_degrees_get_a_note_whose_advice_works(saved):
    path = saved("a,0.0,120.0\nb,1.0,120.0\nc,2.0,120.0\n")
    assert "--column latitude=2 --column longitude=3" in notes_of(read_graph(path))
    on_the_globe = read_graph(path, columns={"latitude": "2", "longitude": "3"})
    assert on_the_globe.mst_weight() == pytest.approx(222.4, abs=0.3)
    assert "latitude" not in notes_of(read_graph(saved("a,0,500\nb,300,120\nc,2,120\n")))


@pytest.mark.parametrize("others", ["from_year,to_year", "start_time,end_time", "fromKm,toKm"])
def test_quantities_are_not_taken_for_ends(saved, others):
    graph = read_graph(saved(f"node1,node2,length,{others}\np,q,2,1,7\nq,r,3,2,7\nr,s,4,1,8\n"))
    assert (list(graph.names), graph.mst_weight()) == (list("pqrs"), 9)


def test_two_pairs_that_could_be_the_ends_are_asked_about(saved):
    path = saved("here,there,length,from_rev,to_rev\np,q,2,1,7\nq,r,3,2,7\nr,s,4,1,8\n")
    following_advice("--column source=here --column target=there", "inspect", path)
    assert read_graph(path, columns={"source": "here", "target": "there"}).mst_weight() == 9


@pytest.mark.parametrize(("separator", "inside"), [(",", ";"), (",", "|"), (";", ","), ("\t", ";")])
def test_a_separator_inside_cells_does_not_mislead(saved, separator, inside):
    rows = [
        ["name", "x", "y", "tags"],
        *([k, x, "0", f"u{inside}v"] for k, x in zip("pqr", "037", strict=True)),
    ]
    assert read_graph(saved("".join(separator.join(row) + "\n" for row in rows))).mst_weight() == 7


def test_a_refusal_owns_up_to_a_guessed_separator(saved):
    path = saved("p;1,q;2,4\nq;2,r;3,5\nr;3,s;4,6\n")
    following_advice("--separator ,", "inspect", path)
    assert read_graph(path, separator=",").mst_weight() == 15


def test_a_refusal_owns_up_to_a_guessed_format(saved):
    assert "by its layout alone" in attempt("inspect", saved("p q 1\nr s 2\nt u 3\nv w 4\n"))


def test_percent_starts_a_comment_but_may_start_a_name(saved):
    graph = read_graph(saved("% roads\nsource,target,weight\np,q,2\n% later\n%r,q,3\n"))
    assert (list(graph.names), graph.mst_weight()) == (["p", "q", "%r"], 5)


def test_konect_without_weights_and_with_two_kinds_of_node(saved):
    assert read_graph(saved("% sym unweighted\n1 2\n2 3\n3 4\n")).mst_weight() == 3
    with pytest.raises(InputError, match="bipartite"):
        read_graph(saved("% bip unweighted\n1 1\n1 2\n"))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("3\nElm 0 1 4\nOak 1 0 2\nYew 4 2 0\n", ["Elm", "Oak", "Yew"]),
        ("3\nElm\nOak 1\nYew 4 2\n", ["Elm", "Oak", "Yew"]),
        ("3\nElm 1 4\nOak 2\nYew\n", ["Elm", "Oak", "Yew"]),
        ("3\nElm 0 1\n  4\nOak 1 0\n  2\nYew 4 2\n  0\n", ["Elm", "Oak", "Yew"]),
        ("3\nWych elm  0 1 4\nHolm oak  1 0 2\nIrish yews4 2 0\n", ["Wych elm", "Holm oak", "Irish yews"]),
        ("3\nElm 0 1 4\nOak 0 2\nYew 0\n", ["Elm", "Oak", "Yew"]),
        ("3\nStrain 1  \nStrain 2  1\nStrain 3  4 2\n", ["Strain 1", "Strain 2", "Strain 3"]),
    ],
    ids=["square", "lower", "upper", "wrapped", "strict", "diagonal", "numbered"],
)
def test_phylip_layouts(saved, text, names):
    graph = read_graph(saved(text))
    assert list(graph.names) == names
    assert graph.weights[np.triu_indices(3, 1)].tolist() == [1, 4, 2]


@pytest.mark.parametrize(
    "rows",
    [
        "7 0 1 4\n8 1 0 2\n9 4 2 0",
        "7\n8 1\n9 4 2",
        "7 0\n8 1 0\n9 4 2 0",
        "7 1 4\n8 2\n9",
        "7 0 1\n  4\n8 1 0\n  2\n9 4 2\n  0",
    ],
    ids=["square", "lower", "diagonal", "upper", "wrapped"],
)
def test_phylip_names_may_be_numbers(saved, rows):
    graph = read_graph(saved(f"3\n{rows}\n"))
    assert (graph.format, graph.names) == ("phylip", ("7", "8", "9"))
    assert graph.weights[np.triu_indices(3, 1)].tolist() == [1, 4, 2]


def test_a_large_numbered_phylip_triangle_is_not_a_bare_one(saved):
    rows = [[node + 1, *[5] * node, 0] for node in range(30)]
    graph = read_graph(saved("30\n" + "\n".join(" ".join(map(str, row)) for row in rows)))
    assert (graph.n, graph.mst_weight()) == (30, 29 * 5)


def test_numbers_without_names_are_not_taken_for_phylip(saved):
    assert read_graph(saved("3\n" + "\n".join("004002420"))).format == "ocst"
    with pytest.raises(InputError):
        read_graph(saved("4\n0\n5 0\n6 7 0\n8 9 3 0\n"))


@pytest.mark.parametrize("rows", ["1\n2\n3\n4\n5\n6", "7 0 1 4\n8 1 0\n9 4 2 0", "1.1\n1.2 1\n1.3 4 2"])
def test_a_count_above_numbers_that_fit_no_format_is_refused_as_a_guess(saved, rows):
    with pytest.raises(InputError, match=r"by its layout alone.*--format"):
        read_graph(saved(f"3\n{rows}\n"))


def test_a_phylip_matrix_that_lacks_an_entry_is_refused(saved):
    with pytest.raises(InputError, match=r"line 3.*PHYLIP matrix of 3 nodes"):
        read_graph(saved("3\nElm 0 1 4\nOak 1 0\nYew 4 2 0\n"))


@pytest.mark.parametrize("edges", ["*Matrix\n1 2 0\n0 3 4\n", "*Edges\n1 3 1\n1 4 2\n2 4 3\n2 5 4\n"])
def test_pajek_with_two_modes(saved, edges):
    graph = read_graph(saved(f"*Vertices 5 2\n{edges}"))
    assert (graph.m, graph.weights[[0, 0, 1, 1], [2, 3, 3, 4]].tolist()) == (4, [1, 2, 3, 4])
    assert "two modes" in notes_of(graph)


@pytest.mark.parametrize(
    "remark", ["x; y\nz; w\nq; r\ns; t\nu; v", "one\ntwo\n3\n4\n5\n6", 'a\tb\n# ""c""\n\td']
)
def test_lines_inside_a_quoted_cell_do_not_choose_the_separator(saved, remark):
    graph = read_graph(saved(f'from,to,km,remark\na,b,1,"{remark}"\nb,c,2,\n'))
    assert (graph.names, graph.mst_weight()) == (("a", "b", "c"), 3)


@pytest.mark.parametrize("remarks", [('"5 pipe', "x"), ('"old', '"new'), ('"', '"')])
@pytest.mark.parametrize("further_rows", [0, 2000])
def test_a_stray_quote_does_not_hide_rows(saved, remarks, further_rows):
    above = "".join(f"p{k},q{k % 7},1,x\n" for k in range(further_rows))
    text = "from,to,km,remark\n{}a,b,1,{}\nb,c,2,{}\nc,a,1,y\n".format(above, *remarks)
    with pytest.raises(InputError, match=f"line {further_rows + 2}: a quote opens a cell"):
        read_graph(saved(text))


@pytest.mark.parametrize("remark", ['"one\ntwo" ', '"one\n"', '5" pipe'])
def test_quotes_that_hide_no_row_are_accepted(saved, remark):
    assert read_graph(saved(f'from,to,km,remark\na,b,1,{remark}\nb,c,2,"open\n\n')).mst_weight() == 3


@pytest.mark.parametrize("heading", ["name,2020,2021", ",2020,2021"])
def test_a_node_table_may_have_numbers_as_headings(saved, heading):
    table = saved(f"{heading}\nc,1,2\nb,3,4\na,5,6\n", "nodes.csv")
    graph = read_graph(saved("from,to,km\na,b,1\nb,c,2\n"), node_data=table)
    assert graph.values_of("column_2021").tolist() == [6, 4, 2]
    assert "`column_2021`" in notes_of(graph)


@pytest.mark.parametrize(
    "table",
    ["a,1\nb,2\nc,3\nd,4\n", "a,0\na,1\nb,2\nc,3\nd,4\n", "2020,2021\n1,2\n3,4\n5,6\n7,8\n", "1 5\n2 6\n"],
)
def test_a_node_table_whose_first_row_may_be_data_is_refused(saved, table):
    with pytest.raises(InputError, match="first row that names its columns"):
        read_graph(saved("from,to,km\na,b,1\nb,c,2\nc,d,3\n"), node_data=saved(table, "nodes.csv"))


def test_a_row_too_many_is_not_blamed_on_numbers_as_headings(saved):
    table = saved("name,2020\na,1\nb,3\nc,4\nTotal,8\n", "nodes.csv")
    with pytest.raises(InputError, match="has 4 rows for 3 nodes"):
        read_graph(saved("from,to,km\na,b,1\nb,c,2\n"), node_data=table)


@pytest.mark.parametrize(
    "text", ["from,to,length\n,,km\na,b,1\nb,c,2\n", "town,a,b,c\n,km,km,km\na,0,1,9\nb,1,0,2\nc,9,2,0\n"]
)
def test_a_row_of_units_is_skipped(saved, text):
    graph = read_graph(saved(text))
    assert (graph.mst_weight(), graph.assumptions) == (3, ("line 2 was skipped as a row of units",))


@pytest.mark.parametrize(("small", "large"), [("2.5", "1,250.25"), ("2,5", "1.250,25")])
def test_a_number_with_both_marks_shows_the_decimal_one(saved, small, large):
    assert read_graph(saved(f"from;to;km\na;b;{small}\nb;c;{large}\n")).mst_weight() == 1252.75


def test_an_accent_has_one_spelling_in_xml(saved):
    text = (
        '<?xml version="1.0"?><graphml><graph><node id="Ko\u0308ln"/><node id="Ems"/>'
        '<edge source="K\u00f6ln" target="Ems"/></graph></graphml>'
    )
    assert read_graph(saved(text), weights="unit").names == ("K\u00f6ln", "Ems")


def test_json_ids_may_have_a_point_and_a_comment_is_refused_by_its_line(saved):
    text = '{"nodes": [{"id": 0.0}, {"id": 1}], "edges": [{"source": 0, "target": 1.0, "weight": 4}]}'
    assert read_graph(saved(text)).mst_weight() == 4
    with pytest.raises(InputError, match="line 1: not valid JSON"):
        read_graph(saved(f"// exported\n{text}"))


@pytest.mark.parametrize("write", [nx.write_gexf, nx.write_pajek, nx.write_graphml])
def test_what_networkx_writes_is_read_back(tmp_path, write):
    network = nx.relabel_nodes(nx.wheel_graph(7), lambda k: f"site {k}")
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(network, {edge: float(rng.integers(1, 50)) for edge in network.edges}, "weight")
    write(network, tmp_path / "network")
    graph = read_graph(tmp_path / "network")
    expected = nx.to_numpy_array(network, graph.names, nonedge=np.inf)
    np.testing.assert_array_equal(np.triu(graph.weights, 1), np.triu(expected, 1))


@pytest.mark.parametrize(
    ("edges", "mst_weight"),
    [
        ("*Edgeslist\n1 2 3\n", 2),
        ("*Arcs\n1 2 5 c Red\n3 2 c Blue\n", 6),
        ("*Matrix\n0 2 0\n2 0 7\n0 7 0\n", 9),
    ],
)
def test_pajek_sections(saved, edges, mst_weight):
    graph = read_graph(saved(f'*Vertices 3\n1 "Old Town"\n2 "Quay"\n{edges}'))
    assert (list(graph.names), graph.mst_weight()) == (["Old Town", "Quay", "3"], mst_weight)


def test_gexf_has_a_default_weight(saved):
    nodes = "".join(f'<node id="{k}"/>' for k in "pqr")
    edges = '<edge source="p" target="q" weight="4"/><edge source="q" target="r"/>'
    graph = read_graph(saved(f"<gexf><graph><nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"))
    assert graph.mst_weight() == 5
    assert "default of 1" in notes_of(graph)


def test_other_xml_is_refused_as_such(saved):
    with pytest.raises(InputError, match="starts with <kml>"):
        read_graph(saved("<?xml version='1.0'?><kml><Placemark/></kml>"))


@pytest.mark.parametrize("scope", ['for="edge"', 'for="all"', ""])
def test_graphml_defaults_count_and_unused_attributes_are_named(saved, scope):
    text = f"""<graphml><key id="w" {scope} attr.name="weight" attr.type="double"><default>6</default></key>
        <key id="t" for="edge" attr.name="toll" attr.type="int"/>
        <graph edgedefault="undirected"><node id="p"/><node id="q"/><node id="r"/>
        <edge source="p" target="q"><data key="w">2</data><data key="t">1</data></edge>
        <edge source="q" target="r"><data key="t">3</data></edge></graph></graphml>"""
    graph = read_graph(saved(text))
    assert graph.mst_weight() == 8
    assert notes_of(graph).endswith("asks for them: toll")


def test_a_vrp_file_gives_loads_and_the_root(saved):
    text = (
        "NAME: v\nTYPE: CVRP\nDIMENSION: 3\nCAPACITY: 9\nDISTANCE: 50\nEDGE_WEIGHT_TYPE: EUC_2D\n"
        "NODE_COORD_SECTION\n1 0 0\n2 0 10\n3 0 11\n"
        "DEMAND_SECTION\n3 7\n1 5\n2 0\nDEPOT_SECTION\n2\n-1\nEOF\n"
    )
    graph = read_graph(saved(text))
    assert (graph.data["load"].values.tolist(), graph.root) == ([5, 0, 7], 1)
    assert "capacity of 9" in notes_of(graph) and "not used: DISTANCE" in notes_of(graph)


ROADS = ",Elm,Oak,Yew\nElm,0,1,4\nOak,1,0,2\nYew,4,2,0\n"


@pytest.mark.parametrize(
    "table",
    [
        "place,load\nYew,3\nOka,2\nElm,1\n",
        "load,place\n3,Yew\n2,Oka\n1,Elm\n",
        "place,load\nYew 1,3\nOak 1,2\nElm 1,1\n",
    ],
)
def test_a_table_with_misspelled_names_does_not_go_by_position(saved, table):
    with pytest.raises(InputError, match="the graph has no node"):
        read_graph(saved(ROADS), node_data=saved(table, "loads.csv"))


@pytest.mark.parametrize(
    ("table", "columns", "loads"),
    [
        ("load,place\n3,Yew\n2,Oak\n1,Elm\n", {}, [1, 2, 3]),
        ("Loads 2024\nplace,load\nYew,3\nOak,2\nElm,1\n", {}, [1, 2, 3]),
        ("kind,load\nshop,30\nfarm,20\nmill,10\n", {}, [30, 20, 10]),
        ("place,load\nYew,3\nOka,2\nElm,1\n", {"data_name": ""}, [3, 2, 1]),
    ],
)
def test_a_table_goes_by_name_if_it_has_names_and_else_by_position(saved, table, columns, loads):
    graph = read_graph(saved(ROADS), node_data=saved(table, "loads.csv"), columns=columns)
    assert graph.data["load"].values.tolist() == loads


def test_numbers_in_a_table_may_be_padded_and_a_wrong_one_is_named(saved):
    matrix = saved("0,1,4\n1,0,2\n4,2,0\n")
    padded = saved("bus,load\n03,30\n01,10\n02,20\n", "padded.csv")
    with pytest.raises(InputError, match="data_name"):
        read_graph(matrix, node_data=padded)
    graph = read_graph(matrix, node_data=padded, columns={"data_name": "bus"})
    assert graph.data["load"].values.tolist() == [10, 20, 30]
    with pytest.raises(InputError, match="no node '7'"):
        read_graph(matrix, node_data=saved("node,load\n3,30\n1,10\n7,20\n", "wrong.csv"))


@pytest.mark.parametrize("text", ["source,target,weight\np,q,1\n%p,r,9\nq,r,2\n", "p q 1\n%p r 9\nq r 2\n"])
def test_an_edge_that_may_be_commented_out_is_asked_about(saved, text):
    following_advice("--comments skip", "inspect", saved(text))
    assert read_graph(saved(text), comments="skip").n == 3


@pytest.mark.parametrize("absent", ["inf", "NA"])
def test_a_word_for_no_edge_is_no_unit_weight_in_pajek(saved, absent):
    graph = read_graph(saved(f"*Vertices 3\n*Edges\n1 2 4\n2 3 5\n1 3 {absent}\n"), missing="no-edge")
    assert graph.mst_weight() == 9
