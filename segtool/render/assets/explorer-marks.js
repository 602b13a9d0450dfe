// The marks: each pixel's class, from 1, or 0. Their history, and the files that hold them.

const marks = new Uint8Array(width * height);
const past = [], future = [];
let markedPixels = 0, unsaved = false;

function snapshot() {
  const values = [], lengths = [];
  for (let start = 0, end = 1; start < marks.length; start = end++) {
    while (end < marks.length && marks[end] === marks[start]) end++;
    values.push(marks[start]);
    lengths.push(end - start);
  }
  return { runs: Int32Array.from(values.concat(lengths)), markedPixels };
}

// A step of the history is opened by its first change, so one that changes nothing leaves none.
let stepIsOpen = false;
const endStep = () => (stepIsOpen = false);

function mark(at, value) {
  if (marks[at] === value) return;
  if (!stepIsOpen) past.push(snapshot()), (future.length = 0), (stepIsOpen = unsaved = true);
  markedPixels += (value > 0) - (marks[at] > 0);
  marks[at] = value;
}

function travel(from, to) {
  if (!from.length) return;
  to.push(snapshot());
  const step = from.pop();
  fillRuns(marks, step.runs);
  (markedPixels = step.markedPixels), (unsaved = true), endStep();
}

function markSegment(cut, segment, value) {
  const { leaves, segmentOf } = cut, { first, last } = extents(cut);
  for (let i = first[segment]; segment && i <= last[segment]; i++)
    if (segmentOf[leaves[i]] === segment) mark(i, value);
}

function markDisc(centre, radius, value) {
  const reach = Math.floor(radius);
  for (let y = Math.max(centre.y - reach, 0); y <= Math.min(centre.y + reach, height - 1); y++) {
    const half = Math.floor(Math.sqrt(radius ** 2 - (y - centre.y) ** 2));
    for (let x = Math.max(centre.x - half, 0); x <= Math.min(centre.x + half, width - 1); x++) mark(y * width + x, value);
  }
}

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});
const bigEndian = (number) => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255);

function pngChunk(kind, body) {
  const bytes = new Uint8Array(4 + body.length);
  bytes.set(new TextEncoder().encode(kind));
  bytes.set(body, 4);
  const crc = ~bytes.reduce((sum, byte) => CRC_TABLE[(sum ^ byte) & 255] ^ (sum >>> 8), -1);
  return [Uint8Array.from(bigEndian(body.length)), bytes, Uint8Array.from(bigEndian(crc))];
}

// A canvas cannot write a palette, whose indices are what keeps the classes' numbers.
async function palettePng(indices, colours, firstIsClear) {
  const rows = new Uint8Array((width + 1) * height);
  for (let y = 0; y < height; y++) rows.set(indices.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  const deflated = new Response(new Blob([rows]).stream().pipeThrough(new CompressionStream("deflate")));
  const parts = [
    Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10),
    ...pngChunk("IHDR", [...bigEndian(width), ...bigEndian(height), 8, 3, 0, 0, 0]),
    ...pngChunk("PLTE", colours.flat()),
    ...(firstIsClear ? pngChunk("tRNS", [0]) : []),
    ...pngChunk("IDAT", new Uint8Array(await deflated.arrayBuffer())),
    ...pngChunk("IEND", []),
  ];
  return new Blob(parts, { type: "image/png" });
}

function download(blob, name) {
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name }).click();
}

async function downloadMarks() {
  const layer = marks.slice();
  // Without any clear pixel, --scribbles would take the commonest colour for an unpainted ground.
  if (markedPixels === marks.length) layer[0] = 0;
  download(await palettePng(layer, [[0, 0, 0], ...data.colours], true), `${data.stem}.marks.png`);
  unsaved = false;
}

function wholeCanvas() {
  return Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
}

function downloadMask(value) {
  const context = wholeCanvas(), mask = context.createImageData(width, height);
  const dots = new Uint32Array(mask.data.buffer);
  for (let i = 0; i < dots.length; i++) dots[i] = (value ? marks[i] === value : marks[i]) ? 0xffffffff : 0xff000000;
  context.putImageData(mask, 0, 0);
  context.canvas.toBlob((blob) => download(blob, `${data.stem}.mask.png`));
}

function pixelsOf(image) {
  const context = wholeCanvas();
  context.drawImage(image, 0, 0);
  return context.getImageData(0, 0, width, height).data;
}

// Replaces the marks by those of a file from this page, and gives its highest class.
async function openMarks(file) {
  const image = await createImageBitmap(file).catch(() => null);
  if (image?.width !== width || image?.height !== height)
    throw new Error(`${file.name} is no picture of ${width} × ${height} pixels; open the marks of ${data.name}.`);
  const classOf = new Map(data.colours.map(([r, g, b], n) => [(r << 16) | (g << 8) | b, n + 1]));
  const rgba = pixelsOf(image), found = new Uint8Array(marks.length);
  for (let i = 0, at = 0; i < found.length; i++, at += 4)
    if (rgba[at + 3] && !(found[i] = classOf.get((rgba[at] << 16) | (rgba[at + 1] << 8) | rgba[at + 2])))
      throw new Error(`${file.name} has other colours than this page's; open marks that were downloaded here.`);
  found.forEach((value, at) => mark(at, value));
  endStep();
  return found.reduce((a, b) => Math.max(a, b));
}
