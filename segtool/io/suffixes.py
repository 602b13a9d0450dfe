"""The lower-case suffixes by which files are picked out of a folder. Readers go by content."""

IMAGE_SUFFIXES = frozenset(
    {
        *(".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".apng", ".tif", ".tiff", ".gif", ".bmp"),
        *(".webp", ".avif", ".heic", ".heif", ".jp2", ".j2k", ".jpx", ".jpf"),
        *(".pbm", ".pgm", ".ppm", ".pnm", ".pfm", ".npy"),
    }
)
LABEL_SUFFIXES = frozenset({".png", ".tif", ".tiff", ".npy", ".mat"})
TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".tab", ".txt", ".dat", ".npy", ".xlsx", ".xlsm"})
