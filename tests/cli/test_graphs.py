import json
from pathlib import Path

import nibabel
import numpy as np
import pytest
from nibabel.gifti import GiftiDataArray, GiftiImage
from scipy import sparse

VERTICES = np.array([[0, 0, 0], [3, 0, 0], [3, 4, 0], [0, 4, 0]], np.float32)
FACES = np.array([[0, 1, 2], [0, 2, 3]], np.int32)
A, B = np.array([[2, 0, 0, 0], [0, 1, 1, 0]], np.float32)


@pytest.fixture(autouse=True)
def _files(dotmark):
    write(
        x="2\n0\n0\n0",
        y="0,1,1,0",
        edges="from,to,length\n0,1,3\n1,2,4\n2,3,3\n0,3,4\n0,2,5\n2,0,7",
    )
    surface = [GiftiDataArray(VERTICES, "pointset"), GiftiDataArray(FACES, "triangle")]
    GiftiImage(darrays=surface).to_filename("lh.surf.gii")
    nibabel.freesurfer.write_geometry("lh.white", VERTICES, FACES)


def write(**tables):
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text)


@pytest.mark.parametrize(
    "graph", ["edges.csv", "edges.npz", "edges.npy", "lh.surf.gii", "lh.white"]
)
def test_every_form_of_a_graph(distance, graph):
    table = np.loadtxt("edges.csv", skiprows=1, delimiter=",")
    np.save("edges.npy", table)
    sparse.save_npz("edges.npz", sparse.coo_array((table[:, 2], table.T[:2].astype(int)), (4, 4)))
    assert distance(f"x.csv y.csv --graph {graph}") == 4
    assert distance(f"x.csv y.csv --graph {graph} -p 2") == np.sqrt(17)


def test_files_with_a_value_for_each_vertex(distance, dotmark):
    GiftiImage(darrays=[GiftiDataArray(A)]).to_filename("a.func.gii")
    GiftiImage(darrays=[GiftiDataArray(A), GiftiDataArray(B)]).to_filename("both.func.gii")
    nibabel.freesurfer.write_morph_data("lh.thickness", B)
    nibabel.MGHImage(B.reshape(4, 1, 1), np.eye(4)).to_filename("b.mgz")
    assert distance("a.func.gii lh.thickness --graph lh.white") == 4
    assert distance("a.func.gii b.mgz --graph lh.surf.gii") == 4
    table = dotmark("pairwise", "both.func.gii", "--graph", "lh.white").stdout
    assert table.splitlines()[1].endswith("0.0,4.0")
    nearest = dotmark("nearest", "b.mgz", "--among", "x.csv", "y.csv", "--graph", "lh.white")
    assert nearest.stdout.splitlines()[1] == '"./b.mgz",1,"y.csv",0.0'


def test_directions_and_edges_without_lengths(distance, refusal):
    write(hops="0 1\n1 2\n2 3")
    assert distance("x.csv y.csv --graph hops.csv --directed") == 1.5
    assert "node 2" in refusal("y.csv x.csv --graph hops.csv --directed")


def test_nodes_with_names(distance, refusal):
    write(
        lines="from,to,km\nOslo,Bergen,463\nBergen,Voss,100\n",
        before="town,people\nVoss,1\nOslo,3\n",
        after="town,people\nBergen,8\n",
        abroad="town,people\nBergen,8\nLund,1\n",
    )
    assert distance("before.csv after.csv --graph lines.csv") == (100 + 3 * 463) / 4
    assert "abroad.csv names the node 'Lund'" in refusal("before.csv abroad.csv --graph lines.csv")
    assert "x.csv needs a name" in refusal("x.csv after.csv --graph lines.csv")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("A,B\nB,C", 2),
        ("A B\nB C", 2),
        (",from,to\n0,A,B\n1,B,C", 2),
        (",from,to,km\n0,A,B,2\n1,B,C,3", 5),
    ],
)
def test_tables_of_names_as_they_are_saved(distance, refusal, table, expected):
    write(named=table, first="node,mass\nA,1\nB,0", last="node,mass\nB,0\nC,1")
    assert distance("first.csv last.csv --graph named.csv") == expected
    assert "node 'C'" in refusal("last.csv first.csv --graph named.csv --directed")


def test_masses_in_another_order_are_sorted_by_number_or_remarked_on(dotmark, distance):
    write(up="n,m\n0,5\n1,0\n2,1\n3,0", down="n,m\n3,0\n2,1\n1,0\n0,5")
    assert distance("up.csv down.csv --graph lh.white --row-names") == 0
    write(up="n,m\nA,5\nB,0\nC,1\nD,0", down="n,m\nD,0\nC,1\nB,0\nA,5")
    assert (
        "another order" in dotmark("distance", "up.csv", "down.csv", "--graph", "lh.white").stderr
    )


def test_a_saved_plan_has_the_flow_and_starts_another_solve(dotmark, distance):
    dotmark(
        "distance", "x.csv", "y.csv", "--graph", "lh.white", "--plan", "p.npz", "--plot", "p.png"
    )
    saved = np.load("p.npz")
    flow = sparse.csr_array(tuple(saved[f"flow_{part}"] for part in ("data", "indices", "indptr")))
    assert flow.toarray()[0, :3].tolist() == [0, 0.5, 0.5]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert distance("y.csv x.csv --graph edges.csv --start p.npz") == 4


def test_a_run_is_not_resumed_on_another_graph(dotmark):
    words = "pairwise", "x.csv", "y.csv", "-o", "d.csv", "--resume", "--graph"
    dotmark(*words, "edges.csv")
    assert "other inputs" in dotmark(*words, "edges.csv", "--directed", status=1).stderr


def test_reach(dotmark):
    write(west="1,nan,0\n0,0,0", east="0,nan,1\n0,0,0")
    words = "distance west.csv east.csv -p 1 --missing barrier --reach 2 --json --plan p.npz"
    assert json.loads(dotmark(*words.split()).stdout)["distance"] == pytest.approx(np.sqrt(8))
    assert np.load("p.npz")["reach"] == 2


@pytest.mark.parametrize(
    ("words", "message", "status"),
    [
        ("--graph negative.csv", "negative.csv: row 2, column 3 is -1; the length", 1),
        ("--graph from_one.csv", "x.csv has the shape (4,), but the graph has 5 nodes", 1),
        ("--graph halves.csv", "is 1.5; nodes are numbered from 0", 1),
        ("--graph a.csv", "a table of edges has two columns", 1),
        ("--graph values.gii", "values.gii: it holds no surface", 1),
        ("--graph cut.white", "cut.white: it holds no surface: cannot be read", 1),
        ("--graph lh.white --directed", "no direction", 1),
        ("--graph edges.csv --plot p.png", "--plot needs positions", 1),
        ("--graph edges.csv --metric cityblock", "--metric has no meaning with --graph", 2),
        ("--graph edges.csv --cost a.csv", "--graph has no meaning with --cost", 2),
        ("--graph edges.csv --missing barrier", "needs a grid, and not --graph", 2),
        ("--directed", "--directed has no meaning without --graph", 2),
        ("--reach 2", "--reach has no meaning without --missing barrier", 2),
        ("--missing barrier -p 1", "--reach", 1),
    ],
)
def test_what_is_wrong_is_named(refusal, words, message, status):
    write(negative="0,1,1\n1,2,-1\n2,3,1", from_one="1,2,1\n2,3,1\n3,4,7", halves="0,1.5\n2,3")
    GiftiImage(darrays=[GiftiDataArray(A)]).to_filename("values.gii")
    Path("cut.white").write_bytes(Path("lh.white").read_bytes()[:-9])
    assert message in refusal(f"x.csv y.csv {words}", status)
