// The controls.

const FIRST_CLASSES = 3, LEAST_DRAG = 4;
const slider = element("slider"), counts = data.slider.name === "Segments";
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const on = (id, type, listener, options) => element(id).addEventListener(type, listener, options);
const notify = (text) => (element("notice").textContent = text);
const brushRadius = () => element("size").value / 2 / view.scale;
let cursor = { x: width >> 1, y: height >> 1 }, latest, classCount = 0, toolWasChosen = false;

stage.style.aspectRatio = `${width} / ${height}`;
await photo.decode();
const cuts = await openCuts(data.slider);

async function showCut(wanted) {
  latest = wanted;
  const next = await cuts.nearest(wanted);
  if (wanted !== latest) return;
  cut = next;
  const summary = `${counts ? "" : `${cut.value} px: `}${plural(cut.count, "segment")}`;
  slider.value = cuts.stops.findIndex((stop) => stop >= cut.value);
  slider.setAttribute("aria-valuetext", summary);
  element("summary").value = summary;
  element("count").value = cut.count;
  element("command").textContent = data.commands.cut + (data.slider.flag ? ` ${data.slider.flag} ${cut.word}` : "");
  notify(cut.value === wanted ? "" : `This page holds no cut of ${wanted}, so it shows the nearest. For that one, run the command with --segments ${wanted}.`);
  showSegment(0);
  redraw();
}

function showSegment(segment) {
  element("segment").value = segment ? (data.numbers[segment - 1] ?? segment) : "";
  element("pointed").value = segment ? plural(extents(cut).areas[segment], "pixel") : "Point at one, or type its number";
  if (segment !== highlighted) (highlighted = segment), redraw();
}

function pointAt(pixel, byKeyboard) {
  const brush = chosen("tool") === "brush", { x, y } = onStage(pixel), size = `${brush ? element("size").value : 14}px`;
  element("ring").hidden = !(isInside(pixel) && (brush || byKeyboard));
  Object.assign(element("ring").style, { left: `${x}px`, top: `${y}px`, width: size, height: size });
  if (isInside(pixel)) showSegment(segmentAt(cut, (cursor = pixel)));
}

function findSegment(number) {
  const segment = data.numbers.length ? data.numbers.indexOf(number) + 1 : number;
  const { areas, first } = extents(cut), { leaves, segmentOf } = cut;
  if (!(segment > 0 && areas[segment])) return notify(`This cut has no segment ${number}.`);
  let at = first[segment];
  for (let left = areas[segment] >> 1; segmentOf[leaves[at]] !== segment || left--; ) at++;
  notify("");
  goTo({ x: at % width, y: Math.floor(at / width) });
}

function goTo(pixel) {
  moveView(view.zoom, onStage(pixel), middle());
  pointAt(pixel, true);
}

// Marking.

function showMarks() {
  element("marked").value = markedPixels ? `${plural(markedPixels, "pixel")} marked` : "Nothing marked";
  for (const id of ["clear", "download", "download-marks"]) element(id).disabled = !markedPixels;
  element("undo").disabled = !past.length;
  element("redo").disabled = !future.length;
  redraw();
}

// A click on a segment that has the class already takes it off again.
function markOnce(pixel) {
  const value = Number(chosen("class"));
  if (!isInside(pixel)) return;
  if (chosen("tool") === "brush") markDisc(pixel, brushRadius(), value);
  else markSegment(cut, segmentAt(cut, pixel), marks[pixel.y * width + pixel.x] === value ? 0 : value);
  endStep();
  showMarks();
}

function markAlong(from, to) {
  const value = Number(chosen("class")), brush = chosen("tool") === "brush", radius = brushRadius();
  const steps = Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / (brush ? Math.max(1, radius / 3) : 1)) || 1;
  const crossed = new Set();
  for (let step = 0; step <= steps; step++) {
    const [x, y] = ["x", "y"].map((axis) => Math.round(from[axis] + ((to[axis] - from[axis]) * step) / steps));
    if (brush) markDisc({ x, y }, radius, value);
    else if (isInside({ x, y })) crossed.add(segmentAt(cut, { x, y }));
  }
  for (const segment of crossed) markSegment(cut, segment, value);
  showMarks();
}

function addClasses(count) {
  for (; classCount < count; classCount++) {
    const [red, green, blue] = data.colours[classCount], label = document.createElement("label");
    const input = Object.assign(document.createElement("input"), { type: "radio", name: "class", value: classCount + 1 });
    input.ariaLabel = `Class ${input.value}`;
    Object.assign(label.style, { background: `rgb(${red} ${green} ${blue})`, color: red + 2 * green > 380 ? "#000" : "#fff" });
    label.append(input, input.value);
    element("add-class").before(label);
  }
  element("add-class").hidden = classCount === data.colours.length;
}

function choose(name, value) {
  document.querySelector(`[name=${name}][value="${value}"]`).checked = true;
  stage.classList.toggle("pans", chosen("tool") === "pan");
  moveView(view.zoom);
}

// Picking a class starts the painting, unless a tool has been chosen.
function pickClass(value) {
  addClasses(value);
  choose("class", value);
  if (!toolWasChosen) choose("tool", "segments");
}

function copy(code, button) {
  // The Clipboard API is closed to pages served without HTTPS.
  function fill(event) {
    event.clipboardData.setData("text/plain", code.textContent);
    event.preventDefault();
  }
  getSelection().selectAllChildren(code);
  document.addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  if (!copied) return notify("The browser refused to copy. The command is selected, so press Ctrl+C.");
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

// Pointers. One drags with the tool, and two fingers pan and zoom.

const pointers = new Map();
let gesture;

function placeOf({ clientX, clientY }) {
  const box = stage.getBoundingClientRect();
  return { x: clientX - box.left, y: clientY - box.top };
}

function pointerDown(event) {
  stage.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, placeOf(event));
  const marking = event.button === 0 && pointers.size === 1;
  gesture = { click: marking, pans: !marking || chosen("tool") === "pan" };
  if (event.button === 1) event.preventDefault();
}

function pointerMove(event) {
  const from = pointers.get(event.pointerId), to = placeOf(event);
  const gap = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  if (from && !(gesture.click && gap(from, to) < LEAST_DRAG)) {
    const other = [...pointers.values()].find((place) => place !== from);
    const between = (place) => ({ x: (place.x + other.x) / 2, y: (place.y + other.y) / 2 });
    gesture.click = false;
    pointers.set(event.pointerId, to);
    if (other) moveView((view.zoom * gap(to, other)) / (gap(from, other) || 1), between(from), between(to));
    else if (gesture.pans) moveView(view.zoom, from, to);
    else markAlong(pixelAt(from), pixelAt(to));
  }
  pointAt(pixelAt(to));
}

function pointerUp(event) {
  const place = pointers.get(event.pointerId);
  if (place && gesture.click && event.type === "pointerup") markOnce(pixelAt(place)), pointAt(pixelAt(place));
  pointers.delete(event.pointerId);
  endStep();
}

function wheel(event) {
  const pixels = event.deltaY * [1, 40, 400][event.deltaMode];
  if (view.zoom === 1 && pixels >= 0 && !event.ctrlKey) return; // the page scrolls instead
  event.preventDefault();
  moveView(view.zoom * 2 ** (-pixels / (event.ctrlKey ? 100 : 300)), placeOf(event));
}

function keyOnPicture(event) {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
  const stride = event.shiftKey ? 1 : Math.max(1, Math.round(16 / view.scale));
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (step) goTo({ x: clamp(cursor.x + step[0] * stride, 0, width - 1), y: clamp(cursor.y + step[1] * stride, 0, height - 1) });
  else if (factor) moveView(view.zoom * factor), goTo(cursor);
  else if (event.key === "Enter" || event.key === " ") markOnce(cursor), pointAt(cursor, true);
  else return;
  event.preventDefault();
}

function keyAnywhere(event) {
  const key = event.key.toLowerCase(), command = event.ctrlKey || event.metaKey;
  if (event.target.type === "number" || event.altKey) return;
  if (command && (key === "z" || key === "y")) {
    event.preventDefault();
    key === "y" || event.shiftKey ? travel(future, past) : travel(past, future);
    showMarks();
  } else if (!command && /^\d$/.test(key)) pickClass(Number(key));
}

addClasses(FIRST_CLASSES);
choose("class", 1);
slider.max = cuts.stops.length - 1;
element("quantity").textContent = data.slider.name;
element("cutter").hidden = !data.slider.flag;
element(counts && data.slider.flag ? "summary" : "count").hidden = true;
for (const name of ["scribbles", "train"]) {
  const row = element(name).parentElement;
  element(name).textContent = data.commands[name] ?? "";
  row.hidden = row.previousElementSibling.hidden = !data.commands[name];
}
await showCut(data.slider.start);

on("stage", "pointerdown", pointerDown);
on("stage", "pointermove", pointerMove);
on("stage", "pointerup", pointerUp);
on("stage", "pointercancel", pointerUp);
on("stage", "pointerleave", () => (element("ring").hidden = true));
on("stage", "contextmenu", (event) => event.preventDefault());
on("stage", "wheel", wheel, { passive: false });
on("stage", "keydown", keyOnPicture);
on("stage", "focus", () => stage.matches(":focus-visible") && pointAt(cursor, true));
on("slider", "input", () => showCut(cuts.stops[slider.value]));
on("count", "change", ({ target }) => showCut(Math.max(1, Math.round(target.value))));
on("segment", "change", ({ target }) => findSegment(Math.round(target.value)));
on("views", "change", redraw);
on("classes", "click", ({ target }) => target.name && pickClass(Number(target.value)));
on("add-class", "click", () => pickClass(classCount + 1));
on("tools", "input", ({ target }) => ((toolWasChosen = true), choose("tool", target.name ? target.value : "brush")));
on("zoom-in", "click", () => moveView(view.zoom * 2));
on("zoom-out", "click", () => moveView(view.zoom / 2));
on("fit", "click", () => moveView(1));
on("undo", "click", () => (travel(past, future), showMarks()));
on("redo", "click", () => (travel(future, past), showMarks()));
on("clear", "click", () => (marks.forEach((_, at) => mark(at, 0)), endStep(), showMarks()));
on("download", "click", () => downloadMask(Number(chosen("class"))));
on("download-marks", "click", downloadMarks);
on("open", "click", () => element("file").click());
on("file", "change", async ({ target }) => {
  notify("");
  await openMarks(target.files[0]).then(addClasses, (error) => notify(error.message));
  target.value = "";
  showMarks();
});
on("commands", "click", ({ target }) => target.type === "button" && copy(target.previousElementSibling, target));
document.addEventListener("keydown", keyAnywhere);
addEventListener("beforeunload", (event) => unsaved && markedPixels && event.preventDefault());
new ResizeObserver(() => moveView(view.zoom)).observe(stage);
showMarks();
