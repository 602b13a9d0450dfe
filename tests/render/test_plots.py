import io

import numpy as np
import pytest
from PIL import Image

from segtool.render.plots import draw_matrix, new_figure, scatter_plot
from tests.points import blobs

BLUE, ORANGE = (31, 119, 180), (255, 127, 14)


@pytest.mark.parametrize("dimensions", [1, 2, 5])
def test_each_cluster_shows_in_its_colour_whatever_the_names(dimensions):
    points, truth = blobs(np.eye(2, dimensions) * 9)
    labels, names = np.append(truth + 1, 0), ["$\\bad{$", "長さ\0"] * 3
    points = np.vstack([points, np.full(dimensions, np.nan)])
    picture = scatter_plot(points, labels, points[[0, 50]], names, "$x^$", rescale=True)
    colours = Image.open(io.BytesIO(picture)).convert("RGB").getcolors(1 << 20)
    assert {BLUE, ORANGE} <= {colour for count, colour in colours if count > 200}


def test_a_matrix_is_drawn_block_diagonal():
    labels = np.array([2, 1, 2, 1, 1])
    image = draw_matrix(new_figure(2, 2).subplots(), 1.0 * (labels[:, None] != labels), labels)
    assert image.get_array().tolist() == [[0, 0, 0, 1, 1]] * 3 + [[1, 1, 1, 0, 0]] * 2
