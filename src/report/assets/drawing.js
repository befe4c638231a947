// A small network, with each node as a pie of its shares.

// Fruchterman and Reingold's forces, from a start that puts each group at its own angle. Nothing is random.
function layOut(nodes, links) {
  const groups = data.groupNames.length;
  const points = nodes.map((node, at) => {
    const pull = (wave) => node.shares.reduce((sum, [group, share]) => sum + share * wave((2 * Math.PI * group) / groups), 0);
    return [pull(Math.cos) + 0.2 * Math.cos(2.4 * at), pull(Math.sin) + 0.2 * Math.sin(2.4 * at)];
  });
  const ideal = 2 / Math.sqrt(nodes.length);
  const grip = Math.min(1, (2.5 * nodes.length) / links.length);
  const together = (p, q) => nodes[p].shares[0][0] === nodes[q].shares[0][0];
  for (let round = 0, rounds = 300; round < rounds; round++) {
    // A pull to the middle keeps the pieces of a broken network in view.
    const forces = points.map(([x, y]) => [-1.2 * x, -1.2 * y]);
    const push = (p, q, strength) => {
      const [dx, dy] = [points[p][0] - points[q][0], points[p][1] - points[q][1]];
      const force = strength(Math.hypot(dx, dy) + 1e-6);
      forces[p][0] += dx * force; forces[p][1] += dy * force;
      forces[q][0] -= dx * force; forces[q][1] -= dy * force;
    };
    const repel = (distance) => (ideal / distance) ** 2;
    for (let p = 0; p < points.length; p++) for (let q = 0; q < p; q++) push(p, q, repel);
    for (const [p, q] of links) push(p, q, (distance) => (-grip * (together(p, q) ? 1.5 : 0.5) * distance) / ideal);
    const reach = 0.1 * (1 - round / rounds);
    points.forEach((point, p) => {
      const size = Math.hypot(...forces[p]) + 1e-9;
      for (const axis of [0, 1]) point[axis] += (forces[p][axis] / size) * Math.min(size, reach);
    });
  }
  return points;
}

// Stretches the points over the picture, and then eases apart the discs that overlap.
function fitted(points, radii, size) {
  const placed = points.map(() => [0, 0]);
  for (const axis of [0, 1]) {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    values.forEach((value, p) => (placed[p][axis] = 24 + ((size[axis] - 48) * (value - low)) / (high - low || 1)));
  }
  for (let round = 0; round < 30; round++) {
    placed.forEach((a, p) => placed.slice(0, p).forEach((b, q) => {
      const distance = Math.hypot(a[0] - b[0], a[1] - b[1]) + 1e-6;
      const overlap = Math.max(0, radii[p] + radii[q] + 2 - distance) / distance / 2;
      for (const axis of overlap ? [0, 1] : []) {
        const shift = (a[axis] - b[axis]) * overlap;
        a[axis] += shift; b[axis] -= shift;
      }
    }));
  }
  return placed;
}

function pie(node, [cx, cy], r) {
  const rim = (turn) => `${cx + r * Math.sin(2 * Math.PI * turn)} ${cy - r * Math.cos(2 * Math.PI * turn)}`;
  let used = 0;
  const slices = node.shares.map(([group, share]) => {
    const [from, to, fill] = [used, (used += share), colour(group)];
    if (share > 0.99) return svg("circle", { cx, cy, r, fill });
    return svg("path", { d: `M${cx} ${cy}L${rim(from)}A${r} ${r} 0 ${share > 0.5 ? 1 : 0} 1 ${rim(to)}Z`, fill });
  });
  const rimmed = isOfTargets(node.shares[0][0]) ? { stroke: "#1c2127", "stroke-width": 2.5 } : { stroke: "#fff" };
  return svg("g", {}, nodeTip(node), svg("circle", { cx, cy, r: r + 0.5, fill: "#d5d9dd", ...rimmed }), slices);
}

function networkFigure() {
  const [nodes, links, size] = [data.sample, data.links, [420, 420]];
  const most = Math.max(...nodes.map((node) => node.links), 1);
  const largest = Math.min(15, 85 / Math.sqrt(nodes.length));
  const radii = nodes.map((node) => largest * (0.4 + 0.6 * Math.sqrt(node.links / most)));
  const points = fitted(layOut(nodes, links), radii, size);
  const lines = links.map(([p, q]) => `M${points[p]}L${points[q]}`).join("");
  const opacity = Math.min(0.6, 7 / Math.sqrt(links.length));
  const labelled = nodes.map((node, p) => ({ name: node.name, at: points[p], radius: radii[p] })).sort((a, b) => b.radius - a.radius);
  const drawing = picture(
    ...size, "The network, with each node as a pie of its shares",
    svg("path", { d: lines, stroke: "#7d8791", "stroke-width": 0.7, "stroke-opacity": opacity }),
    nodes.map((node, p) => pie(node, points[p], radii[p])),
    spacedLabels(labelled.slice(0, nodes.length <= 40 ? 40 : 10), size[0]),
  );
  const arrows = data.directed ? " Directions are not drawn." : hasTwoModes ? " Targets have a dark rim." : "";
  return figure("The network", [drawing, legend()], `Each node is a pie of its shares; larger ones have more links.${arrows}`);
}
