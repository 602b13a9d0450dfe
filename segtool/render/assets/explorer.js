const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const { width, height } = data;
const [stage, canvas, slider] = ["stage", "canvas", "slider"].map(element);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

// Cuts. One is { value, count, leaves, segmentOf }: pixel i lies in segment segmentOf[leaves[i]].

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Int32Array(await new Response(stream).arrayBuffer());
}

async function labelMap(text) {
  const runs = await unpack(text), count = runs.length / 2, labels = new Int32Array(width * height);
  for (let run = 0, at = 0; run < count; run++) labels.fill(runs[run], at, (at += runs[count + run]));
  return labels;
}

const upTo = (last) => Int32Array.from({ length: last + 1 }, (_, i) => i);

async function cutsByCount({ most, leaves: packedLeaves, pairs: packedPairs }) {
  const leaves = await labelMap(packedLeaves), pairs = await unpack(packedPairs);
  const stops = [data.slider.start, most];
  for (let count = 1; count < most; count += Math.ceil(count / 25)) stops.push(count);
  function cut(count) {
    const first = upTo(most), segmentOf = new Int32Array(most + 1);
    function find(leaf) {
      while (first[leaf] !== leaf) leaf = first[leaf] = first[first[leaf]];
      return leaf;
    }
    for (let k = 0; k < most - count; k++) {
      const a = find(pairs[2 * k] + 1), b = find(pairs[2 * k + 1] + 1);
      first[Math.max(a, b)] = Math.min(a, b);
    }
    for (let leaf = 1, found = 0; leaf <= most; leaf++) segmentOf[leaf] = segmentOf[find(leaf)] || ++found;
    return { value: count, count, leaves, segmentOf };
  }
  return { stops: [...new Set(stops)].sort((a, b) => a - b), cut };
}

function cutsByTau({ stops }) {
  async function cut(value) {
    const { count, labels } = stops.find((stop) => stop.tau === value);
    return { value, count, leaves: await labelMap(labels), segmentOf: upTo(count) };
  }
  return { stops: stops.map((stop) => stop.tau), cut };
}

// Drawing. Only what is in view is drawn, at the screen's resolution, so lines stay thin.

const photo = new Image();
photo.src = data.picture;
await photo.decode();
const byCount = data.slider.kind === "count";
const cuts = byCount ? await cutsByCount(data.slider) : cutsByTau(data.slider);
const selection = new Uint8Array(width * height);
const cursor = { x: width >> 1, y: height >> 1, shown: false };
let cut, colours, selectedPixels = 0, zoom = 1, scale = 1, frameRequested = false;

function wholeCanvas() {
  return Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
}

function meanColours() {
  if (!colours) {
    const context = wholeCanvas();
    context.drawImage(photo, 0, 0);
    colours = context.getImageData(0, 0, width, height).data;
  }
  const { leaves, segmentOf } = cut, sums = new Float64Array(4 * cut.count + 4);
  for (let i = 0; i < leaves.length; i++)
    for (let c = 0; c < 4; c++) sums[4 * segmentOf[leaves[i]] + c] += colours[4 * i + c];
  return Uint8ClampedArray.from(sums, (sum, at) => (255 * sum) / sums[at | 3]);
}

function paint(image, columns, rows) {
  const view = document.querySelector("[name=view]:checked").value, out = image.data;
  const { leaves, segmentOf } = cut, means = view === "mean" && (cut.means ??= meanColours());
  const shadow = new Uint8Array(image.width + 1);
  for (let y = 0, at = 0; y < image.height; y++)
    for (let x = 0, lineOnLeft = false; x < image.width; x++, at += 4) {
      const here = rows[y] + columns[x], right = rows[y] + columns[x + 1], below = rows[y + 1] + columns[x];
      const segment = segmentOf[leaves[here]], chosen = selection[here];
      if (means) for (let c = 0; c < 3; c++) out[at + c] = means[4 * segment + c];
      if (chosen) (out[at] *= 0.55), (out[at + 1] = 0.55 * out[at + 1] + 70), (out[at + 2] = 0.55 * out[at + 2] + 115);
      const line = view === "boundaries" && (segment !== segmentOf[leaves[right]] || segment !== segmentOf[leaves[below]]);
      if (chosen !== selection[right] || chosen !== selection[below]) out.fill(255, at, at + 3);
      else if (line) (out[at] = 255), (out[at + 1] = 235), (out[at + 2] = 0);
      else if (lineOnLeft || shadow[x]) for (let c = 0; c < 3; c++) out[at + c] >>= 1;
      shadow[x] = lineOnLeft = line;
    }
}

function draw() {
  frameRequested = false;
  const shownWidth = Math.min(stage.clientWidth, Math.ceil(width * scale));
  const shownHeight = Math.min(stage.clientHeight, Math.ceil(height * scale));
  const density = Math.min(devicePixelRatio, 2), dots = scale * density;
  Object.assign(canvas.style, { width: `${shownWidth}px`, height: `${shownHeight}px` });
  canvas.width = Math.max(1, shownWidth * density);
  canvas.height = Math.max(1, shownHeight * density);
  const left = stage.scrollLeft / scale, top = stage.scrollTop / scale;
  const context = canvas.getContext("2d", { willReadFrequently: true });
  Object.assign(context, { imageSmoothingEnabled: dots < 4, imageSmoothingQuality: "high" });
  context.drawImage(photo, -left * dots, -top * dots, width * dots, height * dots);

  const sampled = (length, start, size) =>
    Int32Array.from({ length: length + 1 }, (_, dot) => Math.min(start + (dot + 0.5) / dots, size - 1));
  const image = context.getImageData(0, 0, canvas.width, canvas.height);
  paint(image, sampled(image.width, left, width), sampled(image.height, top, height).map((y) => y * width));
  context.putImageData(image, 0, 0);
  if (!cursor.shown) return;
  context.arc((cursor.x + 0.5 - left) * dots, (cursor.y + 0.5 - top) * dots, 7 * density, 0, 2 * Math.PI);
  for (const [strokeStyle, lineWidth] of [["#000", 5 * density], ["#fff", 2 * density]])
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

function redraw() {
  if (!frameRequested) requestAnimationFrame(draw);
  frameRequested = true;
}

function zoomTo(wanted) {
  const fit = Math.min(stage.offsetWidth / width, (0.7 * innerHeight - 1) / height);
  const centre = cursor.shown ? cursor : {
    x: (stage.scrollLeft + canvas.clientWidth / 2) / scale,
    y: (stage.scrollTop + canvas.clientHeight / 2) / scale,
  };
  zoom = clamp(wanted, 1, Math.max(2, 32 / fit));
  scale = fit * zoom;
  Object.assign(element("extent").style, { width: `${width * scale}px`, height: `${height * scale}px` });
  stage.scrollTo(centre.x * scale - stage.clientWidth / 2, centre.y * scale - stage.clientHeight / 2);
  redraw();
}

// Controls.

let latest;
async function show(value) {
  latest = value;
  const next = await cuts.cut(value);
  if (value !== latest) return;
  cut = next;
  const summary = `${byCount ? "" : `${value} px: `}${cut.count} segment${cut.count > 1 ? "s" : ""}`;
  slider.value = cuts.stops.findIndex((stop) => stop >= value);
  slider.setAttribute("aria-valuetext", summary);
  element("summary").value = summary;
  element("count").value = cut.count;
  element("command").textContent = data.command + value;
  redraw();
}

function toggle(x, y) {
  const { leaves, segmentOf } = cut, clicked = y * width + x;
  const segment = segmentOf[leaves[clicked]], state = 1 - selection[clicked];
  for (let i = 0; segment && i < leaves.length; i++)
    if (segmentOf[leaves[i]] === segment) (selectedPixels += state - selection[i]), (selection[i] = state);
  showSelection();
}

function showSelection() {
  element("selected").value = selectedPixels ? `${selectedPixels} pixels selected` : "Nothing selected";
  element("clear").disabled = element("download").disabled = !selectedPixels;
  redraw();
}

function download() {
  const context = wholeCanvas(), mask = context.createImageData(width, height);
  const dots = new Uint32Array(mask.data.buffer);
  for (let i = 0; i < dots.length; i++) dots[i] = selection[i] ? 0xffffffff : 0xff000000;
  context.putImageData(mask, 0, 0);
  context.canvas.toBlob((blob) => {
    const name = `${data.name.replace(/\.[^.]*$/, "")}.mask.png`;
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name }).click();
  });
}

function moveCursor(dx, dy, slowly) {
  const step = slowly ? 1 : Math.max(1, Math.round(16 / scale));
  cursor.x = clamp(cursor.x + dx * step, 0, width - 1);
  cursor.y = clamp(cursor.y + dy * step, 0, height - 1);
  cursor.shown = true;
  zoomTo(zoom);
}

stage.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (step) moveCursor(...step, event.shiftKey);
  else if (factor !== undefined) zoomTo(zoom * factor);
  else if (event.key === "Enter" || event.key === " ") (cursor.shown = true), toggle(cursor.x, cursor.y);
  else return;
  event.preventDefault();
});
for (const change of ["focus", "blur"])
  stage.addEventListener(change, () => ((cursor.shown = stage.matches(":focus-visible")), redraw()));
stage.addEventListener("scroll", redraw);
canvas.addEventListener("click", (event) => {
  const box = element("extent").getBoundingClientRect();
  cursor.x = clamp(Math.floor((event.clientX - box.left) / scale), 0, width - 1);
  cursor.y = clamp(Math.floor((event.clientY - box.top) / scale), 0, height - 1);
  toggle(cursor.x, cursor.y);
});
slider.addEventListener("input", () => show(cuts.stops[slider.value]));
element("count").addEventListener("change", ({ target }) => show(clamp(Math.round(target.value), 1, data.slider.most)));
element("views").addEventListener("change", redraw);
element("zoom-in").addEventListener("click", () => zoomTo(zoom * 2));
element("zoom-out").addEventListener("click", () => zoomTo(zoom / 2));
element("fit").addEventListener("click", () => zoomTo(1));
element("clear").addEventListener("click", () => (selection.fill(0), (selectedPixels = 0), showSelection()));
element("download").addEventListener("click", download);
element("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(element("command"));
  document.execCommand("copy"); // the Clipboard API is closed to pages served without HTTPS
});
addEventListener("resize", () => zoomTo(zoom));

slider.max = cuts.stops.length - 1;
element(byCount ? "summary" : "count").hidden = true;
if (byCount) element("count").max = data.slider.most;
else element("quantity").textContent = data.slider.kind === "tau" ? "τ" : data.slider.kind;
await show(data.slider.start);
zoomTo(1);
showSelection();
