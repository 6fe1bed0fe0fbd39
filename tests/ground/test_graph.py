import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse, spatial
from scipy.sparse.csgraph import dijkstra, shortest_path

import dotmark as dm
from draws import SEEDS, edges, marginals, masses
from oracle import assert_flows, assert_solves, lp_with_options

ROAD = sparse.csr_array(([2.0, 3.0], ([0, 1], [1, 2])), shape=(3, 3))


def mesh(count, seed=0):
    rng = np.random.default_rng(seed)
    places = rng.random((count, 2))
    a, b = np.exp(np.sin(places @ rng.normal(0, 5, (2, 2)))).T
    return dm.Graph.from_mesh(places, spatial.Delaunay(places).simplices), a, b


@settings(max_examples=10 * settings().max_examples)
@given(SEEDS)
def test_any_graph_agrees_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    count, p = int(rng.integers(1, 16)), rng.choice([1, 1, 1, 0.5, 2, 3])
    lengths, directed = edges(rng, count)
    a, b = (masses(rng, count) for _ in "ab")
    if rng.random() < 0.2:
        a, b = (side * np.exp(-60 * rng.random(count)) + np.eye(count)[0] for side in (a, b))
    options, paths = marginals(rng, a, b, 2, p), shortest_path(lengths, "D", directed)
    try:
        solution = dm.solve_graph(dm.Graph(lengths, directed), a, b, p=p, **options)
    except dm.InfeasibleError:
        # The LP does not notice the lightest bins.
        is_light = min(a[a > 0].min(), b[b > 0].min()) < 1e-6
        assert (
            is_light or lp_with_options(paths, a, b, options["mass"], options.get("cutoff")) is None
        )
        assert np.isinf(paths[np.ix_(a > 0, b > 0)]).any()
        return
    for own in solution, pickle.loads(pickle.dumps(solution)):
        assert_solves(own, paths**p, a, b, p=p, **options)
        if p == 1:
            assert_flows(own, lengths, directed, options.get("cutoff"))
        else:
            assert own.flow is None


@given(SEEDS)
def test_signed_masses_agree_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    (lengths, directed), (a, b) = edges(rng, 9), rng.integers(-4, 5, (2, 9))
    mass, graph = dm.Unbalanced(rng.choice([0.7, 5])), dm.Graph(lengths, directed)
    solution = dm.solve_graph(graph, a, b, negative="cancel", mass=mass)
    moved = (a.clip(0) + (-b).clip(0), b.clip(0) + (-a).clip(0))
    assert_solves(solution, shortest_path(lengths, "D", directed), *moved, mass)
    assert_flows(solution, lengths, directed)


@pytest.mark.parametrize("mass", ["normalize", "partial", dm.Partial(600), dm.Unbalanced(0.1)])
@pytest.mark.parametrize("directed", [False, True])
def test_a_mesh_that_is_cut_into_pieces_agrees_with_its_matrix(mass, directed):
    graph, a, b = mesh(1200)
    lengths, rng = graph.lengths, np.random.default_rng(1)
    lengths.data *= rng.choice([0, 1, 1, 1, 3], lengths.nnz)
    solution = dm.solve_graph(dm.Graph(lengths, directed), a, b, mass=mass)
    expected = dm.solve_matrix(dijkstra(lengths, directed), a, b, mass=mass)
    assert solution.cost == pytest.approx(expected.cost, rel=1e-11)
    assert solution.verify().optimal
    assert_flows(solution, lengths, directed)


def test_a_large_mesh_has_a_small_plan_and_a_warm_start_saves_pivots():
    graph, a, b = mesh(52_000)
    cold = dm.solve_graph(graph, a, b)
    assert cold.verify().optimal
    assert cold.flow.nnz < len(a)
    assert cold.plan.nnz < 3 * len(a)
    warm = dm.solve_graph(
        graph, a * np.random.default_rng(0).uniform(0.99, 1, len(a)), b, start=cold
    )
    assert warm.verify().optimal
    assert warm.iterations < cold.iterations / 10


def test_a_tree_needs_no_pivot():
    rng, count = np.random.default_rng(0), 3000
    parents, lengths = (
        (np.arange(1, count) * rng.random(count - 1)).astype(int),
        rng.random(count - 1),
    )
    a, b = rng.multinomial(10**5, [1 / count] * count, 2)
    below = a - b
    for node in range(count - 1, 0, -1):
        below[parents[node - 1]] += below[node]
    tree = sparse.coo_array((lengths, (np.arange(1, count), parents)), (count, count))
    solution = dm.solve_graph(dm.Graph(tree), a, b, mass="equal")
    assert solution.cost == pytest.approx(np.abs(below[1:]) @ lengths, rel=1e-13)
    assert (solution.iterations, solution.verify().optimal) == (0, True)


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_every_sparse_format_is_read(kind):
    solution = dm.solve_graph(dm.Graph(ROAD.asformat(kind)), [0, 0, 3], [2, 1, 0])
    assert solution.exact_cost == Fraction(13, 3)


def test_entries_mean_what_they_do_in_scipy():
    stored = sparse.coo_array(([0, 4, 1, 2, 9, np.inf], ([0, 1, 2, 2, 3, 0], [1, 2, 1, 1, 3, 3])))
    dense = stored.toarray()
    twice = sparse.csr_array(([2.0, 3.0], np.int32([1, 1]), np.int32([0, 2, 2])), shape=(2, 2))
    for lengths in (
        stored,
        twice,
        dense,
        np.ma.masked_greater(dense, 3),
        sparse.csr_matrix(dense > 0),
    ):
        for directed in False, True:
            found = shortest_path(dm.Graph(lengths, directed).lengths, "D")
            np.testing.assert_array_equal(found, shortest_path(lengths, "D", directed))


def test_a_graph_keeps_a_copy_and_is_pickled():
    lengths = ROAD.copy()
    graph = dm.Graph(lengths, directed=True)
    lengths.data[:] = graph.lengths.data[:] = 0
    copy = pickle.loads(pickle.dumps(graph))
    assert repr(copy) == "<Graph of 3 nodes, directed>"
    assert dm.solve_graph(copy, [1, 0, 0], [0, 0, 1]).cost == 5


def test_a_mesh_has_the_sides_of_its_faces_once():
    corners = [[0, 0, 0], [3, 0, 0], [3, 4, 0], [0, 4, 0], [9, 9, 9]]
    triangles = dm.Graph.from_mesh(corners, [[0, 1, 2], [2, 3, 0], [2, 2, 0]]).lengths.toarray()
    assert triangles[0].tolist() == [0, 3, 5, 4, 0]
    assert dm.Graph.from_mesh(corners, [[0.0, 1, 2, 3]]).lengths.toarray()[0].tolist() == [
        0,
        3,
        0,
        4,
        0,
    ]


@pytest.mark.parametrize("far", [1e9, 1e18, 1e250])
def test_an_edge_that_is_far_too_long_takes_no_digits(far):
    graph, a, b = mesh(300)
    a, b = np.random.default_rng(0).multinomial(10**4, a / a.sum(), 2)
    twice = sparse.block_diag([graph.lengths] * 2, "lil")
    twice[0, 300] = far
    solution = dm.solve_graph(dm.Graph(twice), np.r_[a, b], np.r_[b, a], mass="equal")
    assert solution.cost == pytest.approx(
        2 * dm.solve_graph(graph, a, b, mass="equal").cost, rel=1e-13
    )
    assert solution.verify().optimal


def test_mass_that_cannot_reach_its_target_names_its_part():
    two_roads = dm.Graph(sparse.block_diag([ROAD, ROAD]))
    a, b = [1, 0, 0, 0, 3, 0], [0, 0, 2, 0, 0, 2]
    for options in {}, {"p": 2}, {"mass": "partial"}:
        with pytest.raises(dm.InfeasibleError, match="node 4 "):
            dm.solve_graph(two_roads, a, b, **options)
    assert dm.solve_graph(two_roads, a, b, mass="equal", cutoff=20).cost == 5 + 6 + 20
    with pytest.raises(dm.InfeasibleError, match="node 2 "):
        dm.solve_graph(dm.Graph(ROAD, directed=True), [0, 0, 1], [1, 0, 0])
    rounded = dm.solve_graph(two_roads, [0.1, 0.2, 0, 0.7, 0, 0], [0.3, 0, 0, 0.3, 0.4, 0])
    assert (rounded.cost, rounded.verify().optimal) == (pytest.approx(1.2), True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dm.Graph(-ROAD), r"lengths\[0, 1\] is -2.0; the length"),
        (lambda: dm.Graph(ROAD * np.nan), r"lengths\[0, 1\] is nan"),
        (lambda: dm.Graph([[0, np.nan], [1, 0]]), r"lengths\[0, 1\] is nan"),
        (lambda: dm.Graph(ROAD[:2]), r"square matrix; its shape is \(2, 3\)"),
        (lambda: dm.Graph(ROAD * 1j), "real numbers"),
        (lambda: dm.Graph(ROAD, "yes"), "directed must be"),
        (lambda: dm.Graph.from_mesh(np.eye(3), [[1, 2, 3]]), r"faces\[0, 2\] is 3; .* 0 to 2"),
        (lambda: dm.Graph.from_mesh(np.eye(3), [[0, -1, 2]]), r"faces\[0, 1\] is -1"),
        (lambda: dm.Graph.from_mesh(np.eye(3), [[0, 0.5, 2]]), r"faces\[0, 1\] is 0.5"),
        (lambda: dm.Graph.from_mesh(np.eye(3), [0, 1, 2]), "faces must have a row"),
        (lambda: dm.Graph.from_mesh([[0], [np.nan]], [[0, 1]]), r"vertices\[1, 0\] is nan"),
        (lambda: dm.solve_graph(ROAD), "graph must be a dm.Graph"),
        (lambda: dm.solve_graph(dm.Graph(ROAD), [1, 2]), r"source has shape \(2,\), .* of 3 nodes"),
        (lambda: dm.solve_graph(dm.Graph(ROAD), method="network"), "'network' needs .* a graph"),
        (lambda: dm.solve_graph(dm.Graph(ROAD)).assign([0]), "a graph does not give"),
        (lambda: dm.pairwise(np.eye(3), graph=dm.Graph(ROAD), cost=ROAD), "not both"),
        (lambda: dm.pairwise(np.eye(3), graph=dm.Graph(ROAD), metric="cityblock"), "metric has no"),
        (lambda: dm.pairwise(np.eye(2), graph=dm.Graph(ROAD)), "a row of 3 masses"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(dm.InputError, match=message):
        call()


def test_distances_that_do_not_fit_are_refused():
    with pytest.raises(dm.TooLargeError):
        dm.solve_graph(dm.Graph(sparse.eye(10**6, k=1)), p=2)


def test_a_collection_has_the_power_of_a_single_solve_unless_it_is_given():
    graph, rows = dm.Graph(ROAD), [[1, 1, 0], [0, 0, 1]]
    assert dm.pairwise(rows, graph=graph)[0, 1] == 4
    assert pickle.loads(pickle.dumps(dm.Index(rows, graph=graph))).query()[0][0, 0] == 4
    assert dm.pairwise(rows, graph=graph, p=2)[0, 1] == np.sqrt(17)


@pytest.mark.parametrize(
    "flow",
    [
        [[0, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]],  # the long way round
        [[0, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],  # along no edge
        [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],  # half of the way
        [[0, 0, 0, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 0]],
        [[0, 2, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]],  # to and fro
    ],
)
@pytest.mark.parametrize("cutoff", [None, 9])
def test_a_wrong_flow_is_not_proven(flow, cutoff):
    ring = dm.Graph([[0, 1, 0, 2], [0, 0, 1, 0], [0, 0, 0, 2], [0, 0, 0, 0]])
    solution = dm.solve_graph(ring, [1, 0, 0, 0], [0, 0, 1, 0], cutoff=cutoff)
    assert solution.verify().optimal
    solution.flow = sparse.csr_array(flow)
    assert not solution.verify()


@pytest.mark.parametrize("p", [1, 2])
def test_a_wrong_plan_or_potential_is_not_proven(p):
    graph, a, b = mesh(200)
    solution = dm.solve_graph(graph, a, b, p=p)
    solution.potentials[0][7] += 1e-6
    assert solution.verify().dual_violation == pytest.approx(1e-6, rel=1e-3)
    solution = dm.solve_graph(graph, a, b, p=p)
    solution.plan = dm.solve_points(np.arange(200), np.arange(200), a, b).plan
    assert not solution.verify()
