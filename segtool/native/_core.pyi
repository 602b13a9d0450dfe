from typing import ClassVar

from segtool.arrays import Array, Bytes, Floats, Ints, Mask

def instruction_sets() -> list[str]: ...
def use_instruction_set(index: int, /) -> None: ...
def lab(
    pixels: Array, to_linear: Floats, scale: float, top: int, bottom: int, planes: Floats, /
) -> None: ...
def grid_means(
    planes: Floats,
    bandwidth: float,
    flat: bool,
    top: int,
    bottom: int,
    means: Floats,
    density: Floats,
    /,
) -> None: ...

class Grid:
    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...], /) -> None: ...
    def fixed_point_bits(self, bandwidth: float, flat: bool, /) -> int: ...
    def density(
        self,
        planes: Floats,
        bandwidth: float,
        flat: bool,
        slice: int,
        top: int,
        bottom: int,
        density: Ints,
        /,
    ) -> None: ...
    def parents(
        self,
        planes: Floats,
        density: Ints,
        reach2: float,
        half_width: float,
        slice: int,
        top: int,
        bottom: int,
        parent: Ints,
        length2: Floats,
        /,
    ) -> None: ...

class Cloud:
    padding: ClassVar[int]
    def __init__(self, points: Floats, weights: Floats, /) -> None: ...
    def order(self) -> Ints: ...
    def shift(
        self, bandwidth: float, flat: bool, start: Floats, end: Floats, density: Floats, /
    ) -> None: ...
    def nearest(self, queries: Floats, origins: Floats, found: Ints, /) -> None: ...
    def affinity(
        self, bandwidth: float, points: Floats, labels: Ints, cloud_labels: Ints, count: int, /
    ) -> tuple[Ints, Ints, Floats]: ...
    def shaped_moments(
        self,
        precisions: Floats,
        radius: float,
        limit2: float,
        flat: bool,
        positions: Floats,
        sums: Floats,
        /,
    ) -> None: ...
    def shaped_label_sums(
        self, precisions: Floats, radius: float, limit2: float, positions: Floats, labels: Ints, /
    ) -> tuple[Ints, Ints, Floats]: ...

def label_trees(parent: Ints, length2: Floats, limit2: float, labels: Ints, /) -> Ints: ...
def join_pairs(count: int, pairs: Ints, joined: Mask, /) -> Ints: ...
def dendrogram(count: int, merges: Ints, /) -> Ints: ...
def meeting_steps(count: int, merges: Ints, pairs: Ints, /) -> Ints: ...
def gather_modes(points: Floats, radius: float, chain: bool, /) -> Ints: ...

class Trails:
    def __init__(self, count: int, cell: float, /) -> None: ...
    def advance(
        self,
        positions: Floats,
        means: Floats,
        density: Floats,
        paths: Ints,
        least_step: float,
        ends: Floats,
        end_density: Floats,
        /,
    ) -> int: ...
    def leaders(self) -> Ints: ...

def split_into_pieces(labels: Ints) -> int: ...
def absorb_specks(labels: Ints, count: int, planes: Floats, min_size: int) -> int: ...
def add_region_sums(labels: Ints, planes: Floats, sums: Floats, /) -> None: ...
def ward_merges(means: Floats, sizes: Floats, pairs: Ints, /) -> tuple[Ints, Floats]: ...
def touching_regions(labels: Ints, faces: Floats, /) -> tuple[Ints, Floats]: ...
def contrast_terms(
    regions: Floats, colour_words: int, pairs: Ints, borders: Floats, /
) -> Floats: ...
def merge_by_contrast(
    regions: Floats, colour_words: int, pairs: Ints, borders: Floats, weights: Floats, /
) -> tuple[Ints, Floats]: ...
def enlarge_labels(
    coarse_labels: Ints, coarse: Floats, fine: Floats, labels: Ints, top: int, bottom: int, /
) -> None: ...
def nearest_words(colours: Floats, pulls: Floats, norms: Floats, words: Ints, /) -> None: ...
def add_squared_gradient(plane: Floats, sums: Floats, /) -> None: ...
def shrink_yuv(y: Bytes, u: Bytes, v: Bytes, matrix: Floats, rgb: Bytes, /) -> None: ...
def texture_words(plane: Floats, limits: Floats, first: int, words: Ints, /) -> None: ...
def sum_over_regions(
    leaves: Ints, maps: Floats, words: Ints, assignment: Floats, sums: Floats, /
) -> None: ...
def count_words(
    maps: Floats, words: Ints, assignment: Floats, rows: Ints, columns: Ints, counts: Floats, /
) -> None: ...
def measure_stretches(
    leaves: Ints,
    maps: Floats,
    words: Ints,
    colour_words: int,
    levels: list[Floats],
    reach: float,
    cell: float,
    side: int,
    top: int,
    bottom: int,
    /,
) -> tuple[Ints, Floats]: ...
def shrink_pictures(
    images: Bytes, left: int, top: int, width: int, height: int, pictures: Bytes, /
) -> None: ...
def compare_pictures(
    pictures: Bytes, lags: Ints, of_pictures: Floats, of_pairs: Floats, of_blocks: Floats, /
) -> None: ...
def measure_blends(pictures: Bytes, reach: int, terms: Floats, /) -> None: ...
def sum_trees(
    rows: Floats, columns: Bytes, thresholds: Floats, leaves: Floats, sums: Floats, /
) -> None: ...
