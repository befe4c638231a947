// Where the discs of a network lie. A disc is { x, y, radius }. Nothing is random, so a layout repeats.

// Successive turns by this angle fill a circle evenly, as a sunflower's seeds do.
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
// Up to so many nodes, each can push on every other in a moment. More are gathered about their groups.
const MOST_FREE_NODES = 600;
// The part of a picture that the groups' discs cover, which leaves room for the links between them.
const GROUPS_COVER = 0.36;

// Fruchterman and Reingold's forces, with a push in proportion to a disc's `mass`; the masses add up to 1. A spring is
// [p, q, stiffness]. The constants were set by eye, on networks of 30 to 600 discs.
function spread(discs, springs, { width, height }) {
  const PUSH = 4;
  const GRAVITY = 1.2;
  const LONGEST_STEP = 0.1;
  const rounds = discs.length > MOST_FREE_NODES / 2 ? 150 : 300;
  const ideal = 2 / Math.sqrt(discs.length);
  const [xs, ys, masses] = ["x", "y", "mass"].map((key) => Float64Array.from(discs, (disc) => disc[key]));

  for (let round = 0; round < rounds; round++) {
    // A pull to the middle keeps the pieces of a broken network in view, and gives the whole the picture's shape.
    const across = xs.map((x) => (-GRAVITY * x * height) / width);
    const down = ys.map((y) => (-GRAVITY * y * width) / height);
    for (let p = 0; p < xs.length; p++) {
      for (let q = 0; q < p; q++) {
        const dx = xs[p] - xs[q];
        const dy = ys[p] - ys[q];
        const push = PUSH / (dx * dx + dy * dy + 1e-9);
        across[p] += dx * push * masses[q];
        down[p] += dy * push * masses[q];
        across[q] -= dx * push * masses[p];
        down[q] -= dy * push * masses[p];
      }
    }
    for (const [p, q, stiffness] of springs) {
      const dx = xs[p] - xs[q];
      const dy = ys[p] - ys[q];
      const pull = (stiffness * Math.sqrt(dx * dx + dy * dy)) / ideal;
      across[p] -= dx * pull;
      down[p] -= dy * pull;
      across[q] += dx * pull;
      down[q] += dy * pull;
    }
    const reach = LONGEST_STEP * (1 - round / rounds);
    for (let p = 0; p < xs.length; p++) {
      const step = Math.min(1, reach / (Math.sqrt(across[p] ** 2 + down[p] ** 2) + 1e-9));
      xs[p] += across[p] * step;
      ys[p] += down[p] * step;
    }
  }
  discs.forEach((disc, p) => Object.assign(disc, { x: xs[p], y: ys[p] }));
}

// Room at a picture's edge for a label.
const EDGE = 14;

function stretch(discs, { width, height }) {
  const margin = EDGE + sum(discs.map(({ radius }) => radius)) / discs.length;
  for (const [axis, length] of [["x", width], ["y", height]]) {
    const values = discs.map((disc) => disc[axis]);
    const low = least(values);
    const range = greatest(values) - low;
    for (const disc of discs) disc[axis] = range ? margin + ((length - 2 * margin) * (disc[axis] - low)) / range : length / 2;
  }
}

// One round of moving apart the discs that are nearer than a `gap`. In order of x, each need look only a little ahead.
function easeApart(discs, gap, { width, height }) {
  const row = discs.toSorted((a, b) => a.x - a.radius - (b.x - b.radius));
  row.forEach((a, at) => {
    for (let next = at + 1; next < row.length && row[next].x - row[next].radius < a.x + a.radius + gap; next++) {
      const b = row[next];
      const wanted = a.radius + b.radius + gap;
      const dy = a.y - b.y;
      if (Math.abs(dy) >= wanted) continue;
      const dx = a.x - b.x || 0.01;
      const overlap = Math.max(0, wanted / Math.sqrt(dx * dx + dy * dy) - 1);
      // The smaller disc gives way.
      const given = b.radius / (a.radius + b.radius);
      a.x += dx * overlap * given;
      a.y += dy * overlap * given;
      b.x -= dx * overlap * (1 - given);
      b.y -= dy * overlap * (1 - given);
    }
  });
  for (const disc of discs) {
    disc.x = clamp(disc.x, disc.radius + EDGE, width - disc.radius - EDGE);
    disc.y = clamp(disc.y, disc.radius + EDGE, height - disc.radius - EDGE);
  }
}

function settle(discs, springs, size) {
  const EASING_ROUNDS = 80;
  // Of the side of each disc's part of the picture. It leaves room for a label.
  const GAP = 0.18;
  const gap = GAP * Math.sqrt((size.width * size.height) / discs.length);
  spread(discs, springs, size);
  stretch(discs, size);
  for (let round = 0; round < EASING_ROUNDS; round++) easeApart(discs, gap, size);
  return discs;
}

// A disc for each group, with an area in proportion to its nodes. Together they `cover` a part of the picture. A line
// is [p, q, links].
function placeGroups(groups, lines, cover, size) {
  const STIFFNESS = 1.5;
  const SMALLEST_RADIUS = 2;
  const area = size.width * size.height;
  const nodes = sum(groups.map(groupSize));
  const discs = groups.map((group, at) => {
    const part = groupSize(group) / nodes;
    const angle = (2 * Math.PI * at) / groups.length;
    const radius = Math.max(SMALLEST_RADIUS, Math.sqrt((cover * area * part) / Math.PI));
    return { x: Math.cos(angle), y: Math.sin(angle), radius, mass: (part + 1 / groups.length) / 2 };
  });

  const outer = groups.map(() => 0);
  for (const [p, q, links] of lines) for (const end of [p, q]) outer[end] += links;
  const springs = lines.map(([p, q, links]) => [p, q, (STIFFNESS * links) / Math.sqrt(outer[p] * outer[q])]);
  return settle(discs, springs, size);
}

// Radii that grow with the nodes' links, and together cover a part of the picture.
function nodeRadii(nodes, cover, { width, height }) {
  const LARGEST_RADIUS = 15;
  const most = Math.max(1, greatest(nodes.map((node) => node.links)));
  const relative = nodes.map((node) => 0.4 + 0.6 * Math.sqrt(node.links / most));
  const largest = Math.sqrt((cover * width * height) / (Math.PI * sum(relative.map((radius) => radius ** 2))));
  return relative.map((radius) => radius * Math.min(largest, LARGEST_RADIUS));
}

// Each group starts at an angle of its own, and links within a group are the stiffer.
function placeFewNodes(nodes, links, size) {
  const COVER = 0.08;
  const radii = nodeRadii(nodes, COVER, size);
  const angle = (group) => (2 * Math.PI * (groupsByNumber.get(group)?.place ?? 0)) / orderedGroups.length;
  const discs = nodes.map((node, at) => {
    const start = (wave) => sum(node.shares.map(([group, share]) => share * wave(angle(group)))) + 0.2 * wave(GOLDEN_ANGLE * at);
    return { x: start(Math.cos), y: start(Math.sin), radius: radii[at], mass: 1 / nodes.length };
  });
  const grip = Math.min(1, (2.5 * nodes.length) / links.length);
  const springs = links.map(([p, q]) => [p, q, grip * (mainGroup(nodes[p]) === mainGroup(nodes[q]) ? 1.5 : 0.5)]);
  return settle(discs, springs, size);
}

// Each group's disc, by the group's number.
function groupDiscs(nodes, links, size) {
  const present = new Set(nodes.map(mainGroup));
  const groups = allGroups.filter((group) => present.has(group));
  const places = new Map(groups.map((group, at) => [group, at]));
  const lines = new Map();
  for (const link of links) {
    const [p, q] = link.map((node) => places.get(mainGroup(nodes[node])));
    const key = Math.min(p, q) * groups.length + Math.max(p, q);
    if (p === q) continue;
    if (!lines.has(key)) lines.set(key, [p, q, 0]);
    lines.get(key)[2]++;
  }
  return new Map(placeGroups(groups, [...lines.values()], GROUPS_COVER, size).map((disc, at) => [groups[at], disc]));
}

// The groups are placed first. Each node then has a seat in its group's disc: the purest in the middle, and the mixed at
// the rim that faces their other groups.
function placeManyNodes(nodes, links, size) {
  const NODES_COVER = 0.55 * GROUPS_COVER;
  const EASING_ROUNDS = 40;
  const homes = groupDiscs(nodes, links, size);
  const radii = nodeRadii(nodes, NODES_COVER, size);
  const discs = nodes.map((node, at) => ({ x: 0, y: 0, radius: radii[at] }));

  const seated = new Map();
  const purestFirst = [...nodes.keys()].sort((p, q) => nodes[q].shares[0][1] - nodes[p].shares[0][1]);
  for (const at of purestFirst) {
    const group = mainGroup(nodes[at]);
    const home = homes.get(group);
    const seat = seated.get(group) ?? 0;
    seated.set(group, seat + 1);
    const distance = home.radius * Math.sqrt((seat + 0.5) / groupSize(group));
    const angle = bearing(nodes[at], homes) ?? GOLDEN_ANGLE * seat;
    Object.assign(discs[at], { x: home.x + distance * Math.cos(angle), y: home.y + distance * Math.sin(angle) });
  }
  for (let round = 0; round < EASING_ROUNDS; round++) easeApart(discs, least(radii) / 4, size);
  return discs;
}

// The direction from a mixed node's main group to its second; none for any other node.
function bearing(node, homes) {
  const [second, share] = node.shares[1] ?? [];
  if (!(share >= data.mixedShare && homes.has(second))) return null;
  const [from, to] = [homes.get(mainGroup(node)), homes.get(second)];
  return Math.atan2(to.y - from.y, to.x - from.x);
}

const placeNodes = (nodes, links, size) => (nodes.length > MOST_FREE_NODES ? placeManyNodes : placeFewNodes)(nodes, links, size);
