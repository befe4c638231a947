// Memberships as stacked bars, and in the simplex.

const sampleNote = () =>
  data.sample.length < data.nodes ? ` An even sample of ${count(data.sample.length)} of the ${count(data.nodes)} nodes.` : "";

function barsFigure(wide) {
  const nodes = data.sample;
  const width = wide ? Math.min(1000, Math.max(420, byId("memberships").clientWidth)) : 420;
  const [left, top, height] = [50, 8, wide ? 170 : 230];
  const room = width - left - 4;
  const step = room / nodes.length;
  const named = step >= 11;
  const longest = named ? Math.max(...nodes.map((node) => cut(node.name, 14).length)) : 0;
  const upright = longest * 7 > step;
  const below = top + height + (named ? (upright ? 10 + 6.5 * longest : 20) : 0);
  const bars = nodes.map((node, at) => {
    const x = left + at * step;
    let used = 0;
    const parts = node.shares.map(([group, share]) => {
      used += share;
      const y = top + height * (1 - Math.min(used, 1));
      return svg("rect", { x, y, width: step > 5 ? step - 1 : step + 0.3, height: height * share, fill: colour(group) });
    });
    const name = cut(node.name, 14);
    const label = upright ? turned(x + step / 2, top + height + 5, name, "end") : text(x + step / 2, top + height + 11, name);
    return svg("g", { "shape-rendering": "crispEdges" }, nodeTip(node), parts, named && label);
  });
  const spans = labelledSpans(room).map(({ group, from, to, name }) => [
    svg("rect", { x: left + from * room, y: below + 5, width: Math.max((to - from) * room - 1, 0.5), height: 4, fill: colour(group) }),
    name && text(left + ((from + to) / 2) * room, below + 20, name, "middle", { class: "strong" }),
  ]);
  const drawing = picture(
    width, below + 48, "Each node's shares as a stacked bar",
    [0, 0.5, 1].map((share) => text(left - 6, top + height * (1 - share), percent(share), "end")),
    turned(6, top + height / 2, "Share"), bars, spans, text(left + room / 2, below + 38, "Nodes, by group"),
  );
  const caption = `One bar for each node, its largest share at the bottom; the smallest shares are left blank.${sampleNote()}`;
  return figure(wide ? "" : "Node by node", [drawing, legend()], caption, wide ? { class: "wide" } : {});
}

function simplexFigure() {
  const corners = [[210, 26], [24, 348], [396, 348]];
  const place = (shares) => {
    const total = shares.reduce((sum, [, share]) => sum + share, 0);
    return [0, 1].map((axis) => shares.reduce((sum, [group, share]) => sum + share * corners[group][axis], 0) / total);
  };
  const halves = [[0, 1], [1, 2], [2, 0]].map((pair) => place(pair.map((group) => [group, 1])));
  const few = data.sample.length <= 200;
  const dots = data.sample.map((node) => {
    const [cx, cy] = place(node.shares);
    const style = { r: few ? 5.5 : 2.5, fill: colour(node.shares[0][0]), "fill-opacity": 0.75, stroke: few ? "#fff" : "none" };
    return svg("circle", { cx, cy, ...style }, nodeTip(node));
  });
  const mixed = data.sample.filter((node) => few && node.mixed);
  const labels = spacedLabels(mixed.map((node) => ({ name: node.name, at: place(node.shares), radius: 5 })), 420);
  const corner = (group, y, anchor) =>
    text(corners[group][0], y, `All group ${cut(groupName(group), 16)}`, anchor, { class: "strong" });
  const drawing = picture(
    420, 380, "Memberships in the simplex",
    svg("polygon", { points: halves.join(" "), fill: "none", class: "grid" }),
    svg("polygon", { points: corners.join(" "), class: "frame" }),
    dots, labels, corner(0, 8, "middle"), corner(1, 368, "start"), corner(2, 368, "end"),
  );
  const caption = `The nearer a node is to a corner, the larger its share of that group. Nodes in the inner triangle have no majority.${sampleNote()}`;
  return figure("Between the three groups", drawing, caption);
}

// Labels above their points, earlier ones first, leaving out any that would cover another.
function spacedLabels(points, width) {
  const taken = [];
  return points.map(({ name, at, radius }) => {
    const label = cut(name, 18);
    const half = 3 * label.length + 2;
    const [x, y] = [Math.min(Math.max(at[0], half), width - half), at[1] - radius - 6];
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 12)) return null;
    taken.push({ x, y, half });
    return text(x, y, label, "middle", { class: "halo" });
  });
}
