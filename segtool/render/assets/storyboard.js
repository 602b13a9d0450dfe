const byId = (id) => document.getElementById(id);
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const listed = (panel) => panel.spans.map((span) => `${span.from} – ${span.to}`).join("\n");

const { panels, warnings } = JSON.parse(byId("data").textContent);
const spans = panels
  .flatMap((panel, index) => panel.spans.map((span) => ({ ...span, index })))
  .sort((a, b) => a.start - b.start);
const start = spans[0].start;
const length = spans.at(-1).end - start;
const timeline = byId("timeline");
let selected = 0;

const cards = panels.map((panel, index) => {
  const item = byId("card").content.cloneNode(true);
  const card = item.querySelector("button");
  Object.assign(card.querySelector("img"), { src: panel.picture, alt: `Frame ${panel.frame}` });
  card.querySelector("b").textContent = panel.timecode;
  card.querySelector("small").textContent = percent(panel.share);
  card.addEventListener("click", () => select(index));
  byId("board").append(item);
  return card;
});

const blocks = spans.map((span) => {
  const block = document.createElement("div");
  block.title = `${span.from} – ${span.to}`;
  block.style.left = `${(100 * (span.start - start)) / length}%`;
  block.style.width = `${(100 * (span.end - span.start)) / length}%`;
  block.style.backgroundImage = `url(${panels[span.index].picture})`;
  timeline.append(block);
  return block;
});

function select(index) {
  selected = Math.max(0, Math.min(index, panels.length - 1));
  const panel = panels[selected];
  Object.assign(byId("picture"), { src: panel.picture, alt: `Frame ${panel.frame}` });
  byId("time").textContent = panel.timecode;
  byId("frame").textContent = panel.frame;
  byId("share").textContent = percent(panel.share);
  byId("spans").textContent = listed(panel);
  timeline.ariaValueNow = selected + 1;
  timeline.ariaValueText = `${panel.timecode}, key frame ${selected + 1} of ${panels.length}`;
  blocks.forEach((block, i) => block.classList.toggle("selected", spans[i].index === selected));
  cards.forEach((card, i) => {
    card.classList.toggle("selected", i === selected);
    card.ariaCurrent = i === selected;
    card.tabIndex = i === selected ? 0 : -1;
  });
}

function scrub(event) {
  if (event.buttons !== 1) return;
  const box = timeline.getBoundingClientRect();
  const time = start + (length * (event.clientX - box.left)) / box.width;
  select((spans.find((span) => time < span.end) ?? spans.at(-1)).index);
}

function step(event) {
  const targets = { ArrowLeft: selected - 1, ArrowRight: selected + 1, Home: 0, End: Infinity };
  if (!(event.key in targets) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  select(targets[event.key]);
  if (!cards.includes(document.activeElement)) return;
  cards[selected].focus({ preventScroll: true });
  cards[selected].scrollIntoView({ block: "nearest" });
}

timeline.addEventListener("pointerdown", scrub);
timeline.addEventListener("pointermove", scrub);
document.addEventListener("keydown", step);
byId("previous").addEventListener("click", () => select(selected - 1));
byId("next").addEventListener("click", () => select(selected + 1));
byId("picture").addEventListener(
  "load",
  ({ target }) => document.body.style.setProperty("--aspect", target.naturalWidth / target.naturalHeight),
  { once: true },
);

byId("summary").textContent = `${panels.length} key frame${panels.length > 1 ? "s" : ""}. Step with ← and →, or drag along the time line.`;
Object.assign(byId("warnings"), { textContent: warnings.join("; "), hidden: !warnings.length });
byId("start").textContent = spans[0].from;
byId("end").textContent = spans.at(-1).to;
byId("longest").textContent = panels.map(listed).reduce((a, b) => (b.length > a.length ? b : a));
timeline.ariaValueMax = panels.length;
select(0);
