"""The files that `segtool image` writes."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.cli.image import OF_A_CUT, OF_A_TREE, ImageJob
from segtool.errors import InputError
from segtool.features.measures import mean_values, shapes
from segtool.features.pixels import Pixels, preview
from segtool.io.georeference import Georeference
from segtool.io.images import write_image
from segtool.io.labels import write_labels
from segtool.parallel import map_threads
from segtool.render.overlay import contours, mean_picture
from segtool.tasks.image.segmentation import draw_overlay
from segtool.tasks.image.tree import Cut, Tree

_MOST_CUTOUTS = 100
# Up to this size the outputs are written side by side; beyond, memory matters more.
_SMALL_PIXELS = 1 << 22


class Outputs:
    def __init__(self, job: ImageJob, pixels: Pixels, geo: Georeference | None) -> None:
        self.job, self.pixels, self.geo = job, pixels, geo
        self.paths: list[Path] = []
        self.of_the_tree: list[Path] = []
        self.warnings = list(pixels.warnings)

    @cached_property
    def picture(self) -> Bytes:
        return preview(self.pixels)

    def of_cut(self, name: str, cut: Cut) -> list[Path]:
        kinds = [kind for kind in OF_A_CUT if kind in self.job.files.write]
        if "cutouts" in kinds and cut.segments > _MOST_CUTOUTS:
            raise InputError(
                f"has {cut.segments:,} segments, and cutouts are written for {_MOST_CUTOUTS} at "
                "most; give --segments or --scribbles"
            )

        def write(kind: str) -> list[Path]:
            return self._write(kind, name, cut)

        self.warnings += cut.warnings
        small = cut.labels.size <= _SMALL_PIXELS
        groups = map_threads(write, kinds) if small else map(write, kinds)
        written = [path for group in groups for path in group]
        self.paths += written
        return written

    def of_tree(self, grown: Tree, tree: Tree) -> None:
        """`tree` is `grown` at the first τ, with leaves enough for every count."""
        job, parameters = self.job, self.job.parameters
        for kind in (kind for kind in OF_A_TREE if kind in job.files.write):
            path = job.output(OF_A_TREE[kind])
            if kind == "tree":
                from segtool.tasks.image.stored import write_tree

                count = parameters.segments and parameters.segments[0]
                write_tree(path, tree, tree.used_for(count or None, parameters.threshold), self.geo)
            elif kind == "contours":
                write_image(path, contours(tree.leaves, tree.hierarchy))
            else:
                from segtool.outputs.explorer import write_page

                write_page(path, job, grown.at_tau(tree.tau), self.picture)
            self.of_the_tree.append(path)
        self.paths += self.of_the_tree

    def _write(self, kind: str, name: str, cut: Cut) -> list[Path]:
        labels, path = cut.labels, self.job.output(name + OF_A_CUT[kind])
        if kind == "labels":
            labels_format = cast(Any, self.job.files.labels_format)
            path, warnings = write_labels(path, labels, labels_format, self.geo)
            self.warnings += warnings
        elif kind == "overlay":
            write_image(path, draw_overlay(self.picture, labels, self.job.parameters))
        elif kind == "mean":
            write_image(path, mean_picture(self.picture, labels))
        elif kind == "table":
            self._write_table(path, labels)
        elif kind == "geojson":
            from segtool.io.geojson import write_geojson

            self.warnings += write_geojson(path, labels, self.geo)
        elif kind == "coco":
            from segtool.io.coco import write_coco

            write_coco(path, labels, self.job.source.name)
        else:
            from segtool.render.cutouts import cutout

            paths = [
                self.job.output(name + OF_A_CUT[kind].format(n + 1)) for n in range(cut.segments)
            ]
            for label, each in enumerate(paths, start=1):
                write_image(each, cutout(self.picture, labels, label))
            return paths
        return [path]

    def _write_table(self, path: Path, labels: Ints) -> None:
        """Colours run from 0 to 255; other bands are in the input's own units."""
        from segtool.io.csv_output import write_csv

        values, (black, white) = self.pixels.values, self.pixels.range
        means = mean_values(labels, values)[1:] / np.iinfo(values.dtype).max
        if values.shape[2] in (1, 3):
            names = ["mean_r", "mean_g", "mean_b"]
            means = np.broadcast_to(255 * means, (len(means), 3))
        else:
            bands = self.job.parameters.bands or range(1, values.shape[2] + 1)
            names, means = [f"mean_band{band}" for band in bands], black + means * (white - black)
        areas, centroids, boxes = shapes(labels)
        header = ["label", "area", "centroid_x", "centroid_y", "left", "top", "width", "height"]
        rows = (
            [row + 1, areas[row], *centroids[row].round(2), *boxes[row]]
            + [f"{mean:.6g}" for mean in means[row]]
            for row in np.flatnonzero(areas)
        )
        write_csv(path, header + names, rows)
