"""Every kind of file that a command writes."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple


class Output(NamedTuple):
    suffix: str
    """What follows the stem in the name of the file or folder."""
    writer: str
    """Called with the path and the command's result, as its module in `outputs` describes."""
    help: str
    default: bool = False
    once: bool = False
    """Whether one file serves all the cuts of a run."""
    tiled: str | None = None
    """The writer for an image that was segmented by tiles, if there can be one."""


def _table(command: str, **rows: tuple[str, str, str] | Output) -> dict[str, Output]:
    """A writer without a module lies in `segtool.outputs.COMMAND`."""
    outputs = {kind: Output(*row) for kind, row in rows.items()}
    return {
        kind: row if ":" in row.writer else row._replace(writer=f"{_HOME}.{command}:{row.writer}")
        for kind, row in outputs.items()
    }


_HOME = "segtool.outputs"

OUTPUTS = {
    "image": _table(
        "image",
        labels=Output(
            ".labels",
            "write_label_map",
            "each pixel's segment",
            default=True,
            tiled=f"{_HOME}.tiled:write_label_map",
        ),
        overlay=Output(
            ".overlay.png",
            "write_overlay",
            "the segments drawn in",
            default=True,
            tiled=f"{_HOME}.tiled:write_overlay",
        ),
        mean=(".mean.png", "write_mean", "each segment in its mean colour"),
        table=Output(
            ".table.csv",
            f"{_HOME}.measures:write_table",
            "the segments' measures",
            tiled=f"{_HOME}.tiled:write_table",
        ),
        geojson=Output(
            ".geojson",
            f"{_HOME}.measures:write_polygons",
            "the segments as polygons",
            tiled=f"{_HOME}.tiled:write_polygons",
        ),
        qupath=Output(
            ".qupath.geojson",
            f"{_HOME}.measures:write_detections",
            "the segments as detections for QuPath",
            tiled=f"{_HOME}.tiled:write_detections",
        ),
        rois=Output(
            ".rois.zip",
            f"{_HOME}.measures:write_roi_set",
            "the segments as ROIs for ImageJ",
            tiled=f"{_HOME}.tiled:write_roi_set",
        ),
        coco=(".coco.json", "write_coco_masks", "the segments as COCO masks"),
        svg=(".svg", f"{_HOME}.vectors:write_paths", "smooth paths in the mean colours"),
        graph=(
            ".graph.csv",
            f"{_HOME}.vectors:write_graph",
            "each pair of neighbours, with its border's length and strength",
        ),
        cutouts=(".cutout{}.png", "write_cutouts", "each segment on a clear ground"),
        tree=Output(".tree.npz", "write_saved_tree", "the run, to cut again", once=True),
        contours=Output(".contours.png", "write_contours", "the borders' strength", once=True),
        html=Output(
            ".html",
            f"{_HOME}.explorer:write_page",
            "a page to try cuts and paint marks on",
            once=True,
        ),
    ),
    "select": _table(
        "select",
        labels=Output(".labels", "write_label_map", "each pixel's object, or 0", default=True),
        overlay=Output(".overlay.png", "write_overlay", "the objects drawn in", default=True),
        cutouts=Output(
            ".cutout{}.png",
            "write_cutouts",
            "each object with soft edges; a single one has no N",
            default=True,
        ),
        table=(".table.csv", "write_table", "each object's class, confidence and box"),
        yolo=(".txt", "write_yolo", "YOLO's polygons, and classes.txt for the batch"),
        labelme=(".json", "write_labelme", "polygons to edit in LabelMe"),
        svg=(".svg", "write_paths", "smooth paths in the mean colours"),
    ),
    "keyframes": _table(
        "keyframes",
        frames=Output(".keyframes", "write_frames", "a folder of the frames", default=True),
        sheet=Output(".sheet.jpg", "write_sheet", "a contact sheet with time codes", default=True),
        html=(".html", "write_storyboard", "a storyboard with a time line"),
        shots=(".shots.csv", "write_shots", "the spans that the key frames stand for"),
        table=Output(".keyframes.csv", "write_table", "a row for each key frame", default=True),
    ),
    "scenes": _table(
        "scenes",
        table=Output(".scenes.csv", "write_table", "a row for each scene", default=True),
        clips=(".clips", f"{_HOME}.editors:write_clips", "a folder with a video for each scene"),
        edl=(".edl", f"{_HOME}.editors:write_edl", "a CMX 3600 edit decision list"),
        otio=(".otio", f"{_HOME}.editors:write_otio", "an OpenTimelineIO time line"),
        chapters=(
            ".chapters.txt",
            f"{_HOME}.editors:write_chapters",
            "chapters in ffmpeg's metadata format",
        ),
        scores=(".scores.csv", "write_scores", "each frame's probabilities of a transition"),
    ),
    "video": _table(
        "video",
        labels=Output(".labels", "write_label_maps", "a folder of maps of ids", default=True),
        overlay=Output(".overlay.mp4", "write_overlay", "the segments drawn in", default=True),
        tracks=Output(".tracks.csv", "write_tracks", "each segment in each frame", default=True),
        cutouts=(".cutouts", "write_cutouts", "followed objects: frames with alpha, and a .mov"),
    ),
    "cluster": _table(
        "cluster",
        clusters=Output(".clusters.csv", "write_rows", "the rows and their cluster", default=True),
        modes=(".modes.csv", "write_modes", "each cluster's size, typical row and mode"),
        plot=(".plot.png", "write_plot", "the points and modes, or the reordered matrix"),
    ),
    "group": _table(
        "group",
        table=Output(".groups.csv", "write_table", "each file's group", default=True),
        sheet=Output(".sheet.jpg", "write_sheet", "a row of photos for each group", default=True),
        folders=(".groups", "write_group_folders", "a folder of copies or --links for each group"),
    ),
    "train": _table(
        "classify", model=Output(".model.npz", "write_model", "the model", default=True)
    ),
    "predict": _table(
        "classify",
        table=Output(".predicted.csv", "write_predictions", "the classes", default=True),
    ),
    "evaluate": _table(
        "evaluate",
        table=(".scores.csv", "write_table", "a row for each image"),
        classes=(".classes.csv", "write_classes", "with --classes: a row for each class"),
    ),
}

RESULTS = {
    result: (f"{_HOME}.{outputs}:write", f"segtool.parameters.{files}")
    for result, outputs, files in [
        ("Segmentation", "image", "image_files:ImageFiles"),
        ("Selection", "select", "select:SelectFiles"),
        ("Keyframes", "keyframes", "keyframes:KeyframeFiles"),
        ("Scenes", "scenes", "scenes:SceneFiles"),
        ("SegmentedVideo", "video", "video:VideoFiles"),
        ("Clustering", "cluster", "cluster:ClusterFiles"),
        ("Grouping", "group", "group:GroupFiles"),
        ("Model", "classify", "base:Declared"),
        ("PictureModel", "classify", "base:Declared"),
        ("Prediction", "classify", "base:Declared"),
        ("Scores", "evaluate", "base:Declared"),
    ]
}
"""For each class of result, what writes it for a Python caller, and that writer's options."""


def output_paths(command: str, stem: Path, kinds: Collection[str]) -> dict[str, Path]:
    """Where each of `kinds` goes, in the table's order."""
    rows = OUTPUTS[command].items()
    return {kind: Path(f"{stem}{row.suffix}") for kind, row in rows if kind in kinds}
