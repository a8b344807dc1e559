import numpy as np
import pytest

from evolang import problems

HEAD = "NAME : test\nTYPE : TSP\nDIMENSION: {}\nEDGE_WEIGHT_TYPE : {}\n"
PLACES = HEAD.format(3, "EUC_2D") + "NODE_COORD_SECTION\n1 0 0\n3 0 4.0e0\n2 3 0\nEOF\n"
TABLE = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


@pytest.fixture
def read(tmp_path):
    def problem(text, tour=None, encoding="utf-8"):
        (tmp_path / "a.tsp").write_bytes(text.encode(encoding))
        (tmp_path / "a.tour").write_text(tour or "")
        return problems.tsplib(tmp_path / "a.tsp", tour and tmp_path / "a.tour")

    return problem


@pytest.mark.parametrize(
    ("kind", "place", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # halves round up
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1 -2.2", 3),
        ("MAX_2D", "1 -2.2", 2),
        ("EUC_3D", "2 3 6", 7),
        ("ATT", "30 40", 16),
        ("GEO", "0 1.30", 167),  # a degree and a half of the equator
        ("GEO", "-1.30 0", 167),
    ],
)
def test_distance_types(read, kind, place, distance):
    text = HEAD.format(2, kind) + f"NODE_COORD_SECTION\n1 {'0 ' * len(place.split())}\n2 {place}"
    assert read(text).space.distances.tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("forms", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4\n5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW LOWER_COL", "1 2 3\n4 5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_explicit_formats(read, forms, numbers):
    for form in forms.split():
        text = HEAD.format(4, "EXPLICIT") + f"EDGE_WEIGHT_FORMAT: {form}\nEDGE_WEIGHT_SECTION\n{numbers}\nEOF"
        assert (read(text).space.distances == TABLE).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_tour(read, encoding):
    problem = read(PLACES.replace("\n", "\r\n"), "TYPE : TOUR\nTOUR_SECTION\n3 1\n2\n-1\n", encoding)
    assert (problem.name, problem.solution.tolist(), problem.optimum, problem.space.distances[0, 1]) == (
        "test",
        [2, 0, 1],
        12,
        3,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 3 0", "2 3,5 0", "line 8: '3,5' is not a number"),
        ("2 3 0", "2 3", "line 8: a place needs its number and 2 coordinates"),
        ("2 3 0", "3 3 0", "line 8: each place from 1 to 3 must occur once"),
        ("2 3 0\n", "", "line 7: NODE_COORD_SECTION has 6 numbers, not 9"),
        ("EOF", "4 1 1", "line 9: NODE_COORD_SECTION has 12 numbers"),
        ("EOF", "FIXED_EDGES_SECTION\n1 2\n-1", "line 9: FIXED_EDGES_SECTION is not supported"),
        ("EOF", "EOF\nNAME : next", "line 10: there is more after EOF"),
        ("EUC_2D", "XRAY1", "line 4: EDGE_WEIGHT_TYPE must be one of"),
        ("TSP", "CVRP", "line 2: TYPE must be one of TSP, ATSP"),
        (": 3", ": three", "line 3: DIMENSION must be a whole number"),
        ("NAME :", "name", "line 1: expected KEYWORD"),
        ("DIMENSION: 3\n", "", "has no DIMENSION"),
    ],
)
def test_a_malformed_file_names_its_line(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(PLACES.replace(old, new))
