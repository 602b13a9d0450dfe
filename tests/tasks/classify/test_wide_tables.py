"""The work on a table grows in step with its columns. Comparisons are counted, not timed."""

import numpy as np

from segtool import cluster, predict, train
from segtool.io.tables import Table

WIDTH = 300


class Name(str):
    comparisons = 0
    __hash__ = str.__hash__

    def __eq__(self, other):
        Name.comparisons += 1
        return str.__eq__(self, other)


def test_names_are_not_compared_with_all_the_others():
    labels = np.arange(12) % 2
    columns = list(np.random.default_rng(0).normal(size=(WIDTH, 12)) + 4 * labels)
    names = [Name(f"gene{n}") for n in range(WIDTH)]
    table = Table(columns, names)
    assert type(table.names[0]) is Name
    model = train(table, labels)
    for header in names, [Name(name.upper()) for name in names]:
        assert predict(Table(columns[::-1], header[::-1]), model).predicted == labels.tolist()
    assert cluster(table, columns=names, method="kmeans", clusters=2).count == 2
    assert Name.comparisons < 20 * WIDTH
