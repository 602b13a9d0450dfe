// Drawing, zooming and panning. Only what is in view is drawn, at the screen's resolution.

const [stage, canvas] = ["stage", "canvas"].map(element);
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const photo = Object.assign(new Image(), { src: data.picture });
const LINE = [255, 235, 0], MARK_OPACITY = 0.5;
// The picture's pixel (x, y) lies at (left + x * scale, top + y * scale) of the stage.
const view = { zoom: 1, scale: 1, left: 0, top: 0 };
let cut, photoPixels, highlighted = 0, frameRequested = false;

function meanColours() {
  photoPixels ??= pixelsOf(photo);
  const { leaves, segmentOf } = cut, sums = new Float64Array(4 * cut.count + 4);
  for (let i = 0; i < leaves.length; i++)
    for (let c = 0; c < 4; c++) sums[4 * segmentOf[leaves[i]] + c] += photoPixels[4 * i + c];
  return Uint8ClampedArray.from(sums, (sum, at) => (255 * sum) / sums[at | 3]);
}

function paint(image, columns, rows) {
  const out = image.data, { leaves, segmentOf } = cut, lined = chosen("view") === "boundaries";
  const means = chosen("view") === "mean" && (cut.means ??= meanColours());
  const shadow = new Uint8Array(image.width + 1), lit = lined && highlighted;
  for (let y = 0, at = 0; y < image.height; y++)
    for (let x = 0, lineOnLeft = false; x < image.width; x++, at += 4) {
      const here = rows[y] + columns[x], right = rows[y] + columns[x + 1], below = rows[y + 1] + columns[x];
      const segment = segmentOf[leaves[here]], marked = marks[here], tint = marked && data.colours[marked - 1];
      const line = lined && (segment !== segmentOf[leaves[right]] || segment !== segmentOf[leaves[below]]);
      const rim = marked !== marks[right] || marked !== marks[below], shaded = lineOnLeft || shadow[x];
      shadow[x] = lineOnLeft = line;
      if (!(means || marked || line || rim || shaded || segment === lit)) continue;
      for (let c = 0; c < 3; c++) {
        let value = means ? means[4 * segment + c] : out[at + c];
        if (lit && segment === lit) value += 0.2 * (255 - value);
        if (marked) value += MARK_OPACITY * (tint[c] - value);
        out[at + c] = rim ? 255 : line ? LINE[c] : shaded ? value / 2 : value;
      }
    }
}

function draw() {
  frameRequested = false;
  if (!cut) return;
  const density = Math.min(devicePixelRatio, 2), dots = view.scale * density;
  canvas.width = Math.max(1, stage.clientWidth * density);
  canvas.height = Math.max(1, stage.clientHeight * density);
  const left = view.left * density, top = view.top * density;
  const context = canvas.getContext("2d", { willReadFrequently: true });
  Object.assign(context, { imageSmoothingEnabled: dots < 4, imageSmoothingQuality: "high" });
  context.drawImage(photo, left, top, width * dots, height * dots);

  // The first dot that shows the picture along an axis, and the pixel under each from there on.
  function sampled(origin, size, room) {
    const first = Math.max(0, Math.round(origin)), length = Math.min(room, Math.round(origin + size * dots)) - first;
    const pixel = (_, dot) => clamp((first + dot + 0.5 - origin) / dots, 0, size - 1);
    return [first, Int32Array.from({ length: Math.max(length, 1) + 1 }, pixel)];
  }
  const [x, columns] = sampled(left, width, canvas.width), [y, rows] = sampled(top, height, canvas.height);
  const image = context.getImageData(x, y, columns.length - 1, rows.length - 1);
  paint(image, columns, rows.map((row) => row * width));
  context.putImageData(image, x, y);
}

function redraw() {
  if (!frameRequested) requestAnimationFrame(draw);
  frameRequested = true;
}

const middle = () => ({ x: stage.clientWidth / 2, y: stage.clientHeight / 2 });
const onStage = ({ x, y }) => ({ x: view.left + (x + 0.5) * view.scale, y: view.top + (y + 0.5) * view.scale });
const pixelAt = ({ x, y }) => ({ x: Math.floor((x - view.left) / view.scale), y: Math.floor((y - view.top) / view.scale) });
const isInside = ({ x, y }) => x >= 0 && y >= 0 && x < width && y < height;

// What lies at `from` on the stage moves to `to`. The margins never exceed those of the whole picture.
function moveView(zoom, from = middle(), to = from) {
  const fit = Math.min(stage.clientWidth / width, stage.clientHeight / height) || 1;
  view.zoom = clamp(zoom, 1, Math.max(4, 32 / fit));
  const scale = fit * view.zoom, growth = scale / view.scale;
  function placed(origin, size, room) {
    const margin = (room - size * fit) / 2;
    return clamp(origin, room - margin - size * scale, margin);
  }
  view.left = placed(to.x - (from.x - view.left) * growth, width, stage.clientWidth);
  view.top = placed(to.y - (from.y - view.top) * growth, height, stage.clientHeight);
  view.scale = scale;
  const box = { left: view.left, top: view.top, width: width * scale, height: height * scale };
  for (const [name, value] of Object.entries(box)) element("extent").style[name] = `${value}px`;
  stage.classList.toggle("fits", view.zoom === 1 && chosen("tool") === "pan");
  redraw();
}
