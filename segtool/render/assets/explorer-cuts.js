// The cuts that the slider offers. In a cut, pixel i lies in segment segmentOf[leaves[i]].

const element = (id) => document.getElementById(id);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
const data = JSON.parse(element("data").textContent);
const { width, height } = data;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Int32Array(await new Response(stream).arrayBuffer());
}

// `runs` holds the value of each run of equal pixels, then the length of each.
function fillRuns(pixels, runs) {
  const count = runs.length / 2;
  for (let run = 0, at = 0; run < count; run++) pixels.fill(runs[run], at, (at += runs[count + run]));
  return pixels;
}

const labelMap = async (text) => fillRuns(new Int32Array(width * height), await unpack(text));
const upTo = (last) => Int32Array.from({ length: last + 1 }, (_, i) => i);

// Counts up to `most` are cut here, by replaying the merges. Other values have a ready label map.
async function openCuts({ start, ready, tree }) {
  const most = tree?.most ?? 0, values = [start, ...ready.map((stop) => stop.value)];
  const [leaves, pairs] = tree ? [await labelMap(tree.leaves), await unpack(tree.pairs)] : [];
  for (let count = 1; count <= most; count += Math.ceil(count / 25)) values.push(count, most);
  const stops = [...new Set(values)].sort((a, b) => a - b);

  function merged(count) {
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
    return { value: count, word: count, count, leaves, segmentOf };
  }

  async function nearest(wanted) {
    const gap = (value) => Math.abs(value - wanted);
    const value = wanted >= 1 && wanted <= most ? wanted : stops.reduce((a, b) => (gap(b) < gap(a) ? b : a));
    const stop = ready.find((each) => each.value === value);
    return stop ? { ...stop, leaves: await labelMap(stop.labels), segmentOf: upTo(stop.count) } : merged(value);
  }
  return { stops, nearest };
}

const segmentAt = (cut, { x, y }) => cut.segmentOf[cut.leaves[y * width + x]];

// Each segment's area, and its first and last pixel.
function extents(cut) {
  if (cut.extents) return cut.extents;
  const [areas, first, last] = [0, 0, 0].map(() => new Int32Array(cut.count + 1));
  const { leaves, segmentOf } = cut;
  for (let i = 0; i < leaves.length; i++) {
    const segment = segmentOf[leaves[i]];
    if (!areas[segment]++) first[segment] = i;
    last[segment] = i;
  }
  return (cut.extents = { areas, first, last });
}
