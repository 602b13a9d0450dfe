"""Optical flow as a merge cue in the hierarchy of a video frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph
from segtool.merge.motion import Motion


@dataclass(frozen=True)
class MotionConstants:
    """Set by hand. benchmarks/tune_video.py compares other values."""

    regions: int = 150
    """Motion decides the merges from this many regions on. Smaller ones have unreliable flow."""
    doubling_cost: float = 100.0
    """The Ward cost of two regions' motion, in pixels⁴, that doubles the height of their merge."""
    plain_slope: float = 1.0
    """The lightness gradient, in Lab a pixel, at which a leaf's flow has half its weight."""


MOTION = MotionConstants()


def with_motion(
    leaves: Ints,
    tree: Hierarchy,
    flow: Floats,
    lightness: Floats,
    constants: MotionConstants = MOTION,
) -> Hierarchy:
    """Redo the last merges of a complete contrast hierarchy under the motion linkage. O(N)."""
    count = min(constants.regions, tree.leaves)
    if count < 3 or not flow.any():
        return tree
    # The gradient in the weaker direction (Shi and Tomasi), because of the aperture problem.
    slopes = np.sqrt(abs(cv2.cornerMinEigenVal(lightness, 5))) / 2
    planes = np.array([*cv2.split(flow), *np.indices(leaves.shape, np.float32), slopes])
    graph = RegionGraph.of_label_map(leaves, planes=planes)
    means = graph.means("planes")
    textured = means[:, 4] ** 4 / (means[:, 4] ** 4 + constants.plain_slope**4)
    weights = graph.sizes * (1e-6 + textured)
    motion = residual_motion(means[:, 2:4] / max(leaves.shape), means[:, :2], weights)
    logs = np.log(tree.heights[tree.meeting_steps(graph.pairs)].clip(1e-9, 1e9))

    graph = replace(graph, sizes=weights, nodes={"features": motion * weights[:, None]})
    graph = graph.with_edges(log_contrast=logs * graph.lengths).contract(tree.cut(count))
    late = agglomerate(graph, Motion(constants.doubling_cost))
    return tree.regrown(count, graph.leaves_across(late.pairs), late.heights)


def residual_motion(positions: Floats, flow: Floats, weights: Floats) -> Floats:
    """Subtract the camera's motion from each sample's flow: a robust, weighted affine fit."""
    design, robust = np.column_stack([positions, np.ones(len(positions))]), weights
    for _ in range(4):  # iteratively reweighted least squares, with Cauchy's weights
        weighted = design.T * (robust / robust.sum())
        residual = flow - design @ np.linalg.solve(
            weighted @ design + 1e-6 * np.eye(3), weighted @ flow
        )
        robust = weights / (0.1 + (residual**2).sum(axis=1))
    return np.asarray(residual)
