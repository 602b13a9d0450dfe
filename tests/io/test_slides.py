"""Whole slides, sets of OME-TIFF files, and camera RAW."""

import csv
import pickle
import tracemalloc

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import segtool
from segtool.cli import root
from segtool.errors import InputError
from segtool.io.formats.stored import Request
from segtool.io.images import read_header, read_image
from segtool.io.volumes.reading import read_stack
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import read_pixels
from segtool.tasks.image.windows import Windows
from segtool.tasks.tiled import source
from tests.cli.shell import SEGTOOL, Shell
from tests.cli.test_dask import cluster  # noqa: F401
from tests.pictures import photo
from tests.volumes import save_zarr

PHOTO = photo()
SQUARE = np.full((128, 192, 3), (230, 220, 225), np.uint8)
SQUARE[32:96, 64:128] = 150, 60, 140
STACK = np.random.default_rng(0).integers(0, 4000, (2, 3, 2, 80, 120), dtype=np.uint16)  # TZCYX
TILED = {"tile": (32, 48)}


def svs(path, image, **options):
    text = "Aperio Image Library v12\n|AppMag = 20|MPP = 0.2500"
    plain = {"photometric": "rgb", "metadata": None, "description": text}
    with tifffile.TiffWriter(path) as file:
        file.write(image, **plain | TILED | options)
        file.write(image[::8, ::8], **plain)
        file.write(image[::2, ::2], **plain | TILED | options)
        file.write(image[:20, :30], subfiletype=1, **plain)
    return path


def pyramid(path, image, axes, label_first=False, **options):
    sizes = {"axes": axes, "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}
    half = image[::2, ::2] if axes == "YXS" else image[..., ::2, ::2]
    with tifffile.TiffWriter(path, ome=True) as file:
        if label_first:
            file.write(PHOTO[:20, :30], metadata={"Name": "label image"})
        file.write(image, subifds=1, metadata=sizes, **TILED, **options)
        file.write(half, subfiletype=1, **TILED, **options)
        file.write(PHOTO[:20, :30], metadata={"Name": "macro"})


WINDOWED = {
    **{
        f"{codec}.svs": lambda x, codec=codec: svs(x, PHOTO, compression=codec)
        for codec in ("jpeg", "aperio_jp2000_rgb", "aperio_jp2000_ycbc", "lzw", "none")
    },
    **{
        f"{codec}.tif": lambda x, codec=codec: pyramid(x, PHOTO, "YXS", compression=codec)
        for codec in ("jpeg2000", "jpegxl", "jpegxr", "webp", "png", "zstd")
    },
    "label first.tif": lambda x: pyramid(x, PHOTO, "YXS", True),
    "planar.tif": lambda x: pyramid(x, PHOTO.transpose(2, 0, 1), "SYX", photometric="rgb"),
    "channels.tif": lambda x: pyramid(x, STACK[0, 0], "CYX", compression="zlib", predictor=True),
    "dim.tif": lambda x: pyramid(x, np.stack([PHOTO[..., 0], PHOTO[..., 1] // 9]), "CYX"),
    "alpha.tif": lambda x: pyramid(x, np.dstack([PHOTO, 255 * np.tri(80, 120, -9, "u1")]), "YXS"),
    "infrared.tif": lambda x: pyramid(x, PHOTO[..., [0, 1, 2, 0]], "YXS"),
    "stack.tif": lambda x: pyramid(x, STACK, "TZCYX"),
    "resolution.tif": lambda x: tifffile.imwrite(
        x, PHOTO, resolution=(4e4, 4e4), resolutionunit="centimeter", **TILED
    ),
    "imagej.tif": lambda x: tifffile.imwrite(
        x, STACK, imagej=True, truncate=True, resolution=(4, 4), metadata={"unit": "um"}
    ),
    "flat.zarr": lambda x: save_zarr(x, STACK[0, 0], "cyx", [1, 0.25, 0.25]),
}


@pytest.mark.parametrize("name", WINDOWED)
def test_windows_hold_the_pixels_and_the_pixel_size_of_the_whole(tmp_path, name):
    WINDOWED[name](path := tmp_path / name)
    stacked = name in ("stack.tif", "imagej.tif")
    parameters = ImageParameters.fill({"z": "max", "time": 2} if stacked else {})
    assert read_header(path, Request()).windowed
    whole = read_pixels(path, parameters, ImageFiles())[0]
    windows = pickle.loads(pickle.dumps(Windows(path, parameters, ImageFiles())))
    assert (whole.values.shape[:2], whole.spacing, whole.unit) == ((80, 120), (0.25, 0.25), "um")
    assert windows.warnings == whole.warnings and "series" not in "".join(whole.warnings)
    for place in (np.s_[:33, :50], np.s_[41:, 70:], np.s_[79:, 119:]):
        part = windows.read(*place)
        assert np.array_equal(part.values, whole.values[place]) and part.spacing == whole.spacing
        assert np.array_equal(part.source.values, whole.source.values[place])
    if stacked:
        assert np.array_equal(whole.source.values, np.dstack(STACK[1].max(axis=0)))


@pytest.mark.parametrize(
    ("compression", "photometric"), [(33003, "rgb"), (33003, "ycbcr"), (34712, "ycbcr")]
)
def test_ycbcr_in_jpeg_2000_becomes_rgb(tmp_path, compression, photometric):
    ycbcr = np.asarray(Image.fromarray(SQUARE).convert("YCbCr"))
    tiles = [ycbcr[y : y + 64, x : x + 64].copy() for y in (0, 64) for x in (0, 64, 128)]
    tifffile.imwrite(
        path := tmp_path / "a.svs",
        (imagecodecs.jpeg2k_encode(x, codecformat="j2k", mct=False) for x in tiles),
        shape=SQUARE.shape,
        dtype=np.uint8,
        tile=(64, 64),
        compression=compression,
        photometric="rgb",
    )
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags[262].overwrite(2 if photometric == "rgb" else 6)
    assert np.abs(read_image(path).array - SQUARE.astype(int)).max() <= 2


def test_a_folder_of_slides_is_measured_by_tiles_in_micrometres(tmp_path, capsys):
    (folder := tmp_path / "slides").mkdir()
    svs(folder / "a.svs", SQUARE, compression=33005)
    line = ["image", str(folder), "--tile", "64", "--write", "table", "-o", str(tmp_path)]
    root.main(line, standalone_mode=False)
    rows = csv.DictReader((tmp_path / "a.table.csv").read_text().splitlines())
    assert [float(row["area_um2"]) for row in rows] == [1280, 256]
    assert not capsys.readouterr().err
    assert read_image(folder / "a.svs", page=3).spacing == (0.5, 0.5)
    assert read_image(folder / "a.svs", series=2).spacing is None


def test_a_window_of_a_huge_sparse_slide_needs_little_memory(tmp_path):
    tiles = (SQUARE[:, :128].repeat(8, 0).repeat(8, 1) if not n else None for n in range(64**2))
    layout = {"shape": (65536, 65536, 3), "dtype": np.uint8, "tile": (1024, 1024)}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", tiles, compression="zstd", **layout)
    tracemalloc.start()
    part = Windows(path, ImageParameters.fill({}), ImageFiles()).read(*np.s_[500:1100, 600:1100])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert part.values[0, 0].tolist() == [150, 60, 140] and not part.values[-1].any()
    assert peak < 30e6


def test_a_slide_that_is_cut_short_is_refused(tmp_path):
    pyramid(path := tmp_path / "a.tif", STACK[0, 0], "CYX", compression="zlib")
    with tifffile.TiffFile(path, mode="r+") as file:
        tag = file.pages[1].tags["TileOffsets"]
        tag.overwrite([*tag.value[:-1], file.filehandle.size - 9])
    with pytest.raises(InputError, match="cut short"):
        Windows(path, ImageParameters.fill({}), ImageFiles())


def test_a_soft_mask_is_hardened_by_windows_too(tmp_path):
    disc = np.hypot(*np.mgrid[-40:40, -60:60]) < 30
    tifffile.imwrite(mask := tmp_path / "m.tif", disc * np.uint8(255), compression="jpeg", **TILED)
    files = ImageFiles.fill({"mask": mask})
    windows = Windows(svs(tmp_path / "a.svs", PHOTO), ImageParameters.fill({}), files)
    assert np.array_equal(windows.read(*np.s_[:, :70]).valid, disc[:, :70])
    assert "soft edges" in windows.warnings[0]


def ome_set(folder, by, companion=None, **options):
    """Three files with two slices each, valued 1 to 3: images, or else time points of one."""

    def image(files):
        planes = "".join(
            f'<TiffData FirstT="{t}" IFD="0" PlaneCount="2"><UUID FileName="{n}.ome.tif">urn:uuid:'
            f"{n}</UUID></TiffData>"
            for t, n in enumerate(files)
        )
        sizes = " ".join(f'PhysicalSize{axis}="{files[0]}"' for axis in "XYZ")
        return (
            f'<Image><Pixels DimensionOrder="XYZCT" Type="uint16" SizeX="24" SizeY="20" SizeZ="2" '
            f'SizeC="1" SizeT="{len(files)}" {sizes}>{planes}</Pixels></Image>'
        )

    def xml(n, body):
        return f'<?xml version="1.0"?><OME UUID="urn:uuid:{n}">{body}</OME>'

    images = image([1, 2, 3]) if by == "time" else "".join(image([n]) for n in (1, 2, 3))
    (folder / "a.companion.ome").write_text(xml(0, images))
    for n in (1, 2, 3):
        whole = companion in (None, f"{n}.ome.tif")
        text = xml(n, images if whole else f'<BinaryOnly MetadataFile="{companion}" UUID="x"/>')
        planes = np.full((2, 20, 24), n, np.uint16)
        tifffile.imwrite(
            folder / f"{n}.ome.tif", planes, description=text, metadata=None, **options
        )


@pytest.mark.parametrize("companion", [None, "a.companion.ome", "1.ome.tif"])
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("by", ["series", "time"])
def test_each_file_of_a_set_gives_its_own_planes(tmp_path, by, compression, companion):
    ome_set(tmp_path, by, companion, compression=compression)
    for n in (1, 2, 3):
        own = read_image(path := tmp_path / f"{n}.ome.tif", z=2)
        assert (own.array == n).all() and f" {n} was used" in own.warnings[0]
        assert own.spacing == ((n, n) if by == "series" else (1, 1))
        assert (read_stack(path, Request()).stored.samples == n).all()
        assert (read_image(tmp_path / "2.ome.tif", **{by: n}).array == n).all()


@pytest.mark.parametrize("by", ["series", "time"])
def test_a_file_without_the_rest_of_its_set(tmp_path, by):
    ome_set(tmp_path, by)
    (tmp_path / "1.ome.tif").unlink()
    found = read_image(tmp_path / "3.ome.tif")
    assert (found.array == 3).all() and found.spacing[0] == (3 if by == "series" else 1)


def test_a_page_has_the_pixel_size_of_its_image(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as file:
        for size in (0.5, 2):
            file.write(STACK[0, 0], metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})
    assert [read_image(path, page=n).spacing[0] for n in (1, 2, 3, 4)] == [0.5, 0.5, 2, 2]


@pytest.mark.parametrize("photometric", ["cfa", "linear_raw", "minisblack"])
def test_a_thumbnail_does_not_pass_for_the_image(tmp_path, photometric):
    with tifffile.TiffWriter(path := tmp_path / "a.nef") as file:
        file.write(PHOTO[:9, :12], subfiletype=1, subifds=1, metadata=None)
        full = PHOTO if photometric == "linear_raw" else STACK[0, 0, 0]
        file.write(full, photometric=photometric, metadata=None)
    if photometric == "minisblack":
        assert np.array_equal(read_image(path).array[..., 0], STACK[0, 0, 0])
    else:
        with pytest.raises(InputError, match="camera RAW"):
            segtool.segment(path)


@pytest.mark.parametrize(
    "start", [b"II*\0\x10\0\0\0CR\2", b"IIRO", b"IIU\0", b"FUJIFILMCCD-RAW", b"\0\0\0\x18ftypcrx "]
)
def test_other_camera_raw_is_named(tmp_path, start):
    (tmp_path / "a").write_bytes(start + bytes(200))
    with pytest.raises(InputError, match="camera RAW"):
        read_image(tmp_path / "a")


def test_a_slide_s_tiles_spread_over_a_cluster(cluster, tmp_path):  # noqa: F811
    path = svs(tmp_path / "a.svs", PHOTO, compression=33005)
    line = ("image", "a.svs", "--method", "quickshift", "--tile", 64, "--scheduler", cluster[0])
    assert not Shell(SEGTOOL, tmp_path).records(*line)[0]["warnings"]
    whole = segtool.segment(path, method="quickshift").labels
    assert np.array_equal(tifffile.imread(tmp_path / "a.labels.tif"), whole)


def test_a_large_slide_needs_a_mask_with_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "memory_size", lambda: 1e4)
    Image.fromarray(PHOTO).save(mask := tmp_path / "mask.png")
    files = ImageFiles.fill({"mask": mask})
    with pytest.raises(InputError, match="save the mask as a tiled TIFF"):
        source.TileReader(svs(tmp_path / "a.svs", PHOTO), ImageParameters.fill({}), files)
