"""All the code of a method that splits the samples along their widest axis."""

import numpy as np

from segtool.engine.space import Clusters


def halve(space):
    axis = space.points[:, np.ptp(space.points, axis=0).argmax()]
    labels = (axis > (axis.min() + axis.max()) / 2).astype(np.int32)
    return Clusters(labels, roots=np.array([axis.argmin(), axis.argmax()]))
