import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import problems
from evolang.language.text import Writer

DATA = np.random.default_rng(0).uniform(1, 2, (6, 3))
Y = DATA @ [1, 2, 3]
HEADINGS = [["flow rate", "T [°C]", "2θ"], ["log", "a b", "a-b"], [0, "x0", (1, 2)], ["गति", "m²", "%"]]
TABLES = [
    DATA,
    DATA.tolist(),
    DATA[:, :1],
    DATA[:, 0],
    pd.Series(DATA[:, 0], name="flow rate"),
    pd.DataFrame(DATA).astype(object),
    {"flow rate": DATA[:, 0].tolist(), "as text": DATA[:, 1].astype(str)},
    *(pd.DataFrame(DATA, columns=headings) for headings in HEADINGS),
]


def encodings(tree):
    grammar = f"<e> ::= <v> | (<e> - <e>) | <v> * <v>\n<v> ::= {' | '.join(tree.inputs)}"
    others = ev.Cartesian(tree, 5), ev.Stack(tree), ev.Grammar(grammar, 3, 9, tree=tree)
    return tree, *others, ev.Graph(inputs=len(tree.inputs), outputs=1)


@pytest.mark.parametrize("table", TABLES, ids=range(len(TABLES)))
def test_a_program_of_any_encoding_gives_its_error_on_its_own_table(table):
    problem = problems.regression(table, Y, ["sub", "mul", "log"])
    for space in encodings(problem.space):
        for program in space.decode(space.sample(4, np.random.default_rng(0))):
            assert np.mean((program(table) - Y) ** 2) == pytest.approx(problem.over(space)(program))


@pytest.mark.parametrize("headings", HEADINGS, ids=str)
def test_columns_are_found_by_heading_even_from_the_text_of_the_space(headings):
    frame = pd.DataFrame(DATA, columns=headings)
    space = ev.parse(Writer().write(problems.regression(frame, Y).space))
    formula = space.parse("{} + 2 * {} + 3 * {}".format(*space.inputs))
    assert formula(frame.iloc[:, ::-1].assign(spare=0)) == pytest.approx(Y)
    assert formula(frame.iloc[2, ::-1]) == pytest.approx(Y[2])


def test_a_table_that_does_not_fit_is_refused():
    formula = problems.regression({"m (kg)": [1], "v": [2]}, [3]).space.parse("m_kg * v")
    for table in ({"m (g)": [1], "v": [2]}, DATA):
        with pytest.raises(TypeError, match="takes m_kg, v"):
            formula(table)
    with pytest.raises(ValueError, match="could be"):
        formula({"m (kg)": [1], "m [kg]": [5], "v": [2]})


@pytest.mark.parametrize("y", [pd.DataFrame({"load": Y}), Y[:, None], {"load": Y}], ids=type)
def test_the_target_may_be_a_table_of_one_column(y):
    assert problems.regression(DATA, y).version == problems.regression(DATA, Y).version


@pytest.mark.parametrize("y", [pd.DataFrame(DATA), DATA, 3.0], ids=type)
def test_another_target_is_refused(y):
    with pytest.raises(ValueError, match="y must be one number for each"):
        problems.regression(DATA, y)
