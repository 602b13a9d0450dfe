"""The names by which files are picked out of a folder. Readers go by content."""

import os
from fnmatch import fnmatchcase

IMAGE_SUFFIXES = frozenset(
    {
        *(".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".apng", ".tif", ".tiff", ".gif", ".bmp"),
        *(".webp", ".avif", ".heic", ".heif", ".jp2", ".j2k", ".jpx", ".jpf"),
        *(".pbm", ".pgm", ".ppm", ".pnm", ".pfm", ".npy"),
        *(".vrt", ".img", ".dcm", ".dicom", ".lsm", ".btf", ".tga", ".pcx", ".qoi", ".fits"),
        *(".svs", ".ndpi", ".scn", ".bif", ".qptiff", ".tf2", ".tf8"),
    }
)
VIDEO_SUFFIXES = frozenset(
    {".3gp", ".asf", ".avi", ".dv", ".flv", ".gif", ".m2ts", ".m4v", ".mjpeg", ".mkv", ".mov"}
    | {".mp4", ".mpeg", ".mpg", ".mts", ".mxf", ".ogv", ".ts", ".vob", ".webm", ".wmv", ".y4m"}
)
LABEL_SUFFIXES = frozenset({".png", ".tif", ".tiff", ".npy", ".mat"})
TABLE_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".npy", ".xlsx", ".xlsm"}
    | {".parquet", ".csv.gz", ".tsv.gz", ".txt.gz"}
)

OWN_PICTURES = (
    *("*.labels.png", "*.labels.tif", "*.labels.npy", "*.overlay.png", "*.overlay.mp4"),
    *("*.mean.png", "*.contours.png", "*.cutout[0-9]*.png", "*.sheet.jpg", "*.plot.png"),
    *("*.labels.nii.gz", "*.labels", "*.cutouts", "*.cutouts.mov", "*.keyframes", "*.groups"),
    *("*.clips", "*.cutout.png"),
)
"""The pictures, videos and folders of them that segtool writes."""


def split_name(name: str) -> tuple[str, str]:
    """A file's stem and its lower-case suffix, which may be double, as in `.csv.gz`."""
    stem, suffix = os.path.splitext(name)
    if suffix.lower() == ".gz":
        stem, inner = os.path.splitext(stem)
        suffix = inner + suffix
    return stem, suffix.lower()


def is_backup(name: str) -> bool:
    return name.endswith("~") and fnmatchcase(name, "*.~[0-9]*~")


def is_passed_over(name: str) -> bool:
    """Whether a folder's entry is hidden, a backup, or named like segtool's own pictures."""
    hidden = name.startswith(".") or is_backup(name)
    return hidden or any(fnmatchcase(name, own) for own in OWN_PICTURES)
