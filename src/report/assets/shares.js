// Memberships as stacked bars, and in the simplex.

const sampleNote = () =>
  data.sample.length < data.nodes ? ` An even sample of ${count(data.sample.length)} of the ${count(data.nodes)} nodes.` : "";

function barsFigure(wide) {
  const nodes = data.sample;
  const width = wide ? pageWidth() : WIDTH;
  const [left, top, height] = [50, 8, wide ? 170 : 230];
  const room = width - left - 4;
  const step = room / nodes.length;
  const named = step >= 11;
  const longest = named ? widest(nodes.map((node) => cut(node.name, AXIS_NAME))) : 0;
  const upright = longest + 2 > step;
  const below = top + height + (named ? (upright ? 8 + longest : 20) : 0);
  const bars = nodes.map((node, at) => {
    const x = left + at * step;
    let used = 0;
    const parts = node.shares.map(([group, share]) => {
      used += share;
      const y = top + height * (1 - Math.min(used, 1));
      // A seam keeps apart the shares of two grey groups.
      const tall = Math.max(height * share - (hasColour(group) ? 0 : 1), 0);
      const box = { x, y, width: step > 5 ? step - 1 : step + 0.3, height: tall };
      return svg("rect", { ...box, fill: colour(group) });
    });
    const name = cut(node.name, AXIS_NAME);
    const label = upright ? turned(x + step / 2, top + height + 5, name, "end", { "font-size": Math.min(FONT_SIZE, step - 1) }) : text(x + step / 2, top + height + 11, name);
    return svg("g", { "shape-rendering": "crispEdges" }, nodeTip(node), parts, named && label);
  });
  const spans = groupSpans(room).map(({ group, from, middle, length, name }) => svg(
    "g", opensGroup(group),
    svg("rect", { x: left + from, y: below + 5, width: length, height: 4, fill: colour(group) }),
    name && text(left + middle, below + 20, name, "middle", STRONG),
  ));
  const drawing = picture(
    width, below + 48, "Each node's shares as a stacked bar",
    [0, 0.5, 1].map((share) => text(left - 6, top + height * (1 - share), percent(share), "end")),
    turned(6, top + height / 2, "Share"), bars, spans, text(left + room / 2, below + 38, "Nodes, by group"),
  );
  const caption = `One bar for each node, its largest share at the bottom; the smallest shares are left blank.${orderNote}${sampleNote()}`;
  return figure("Node by node", withGroupLegend(drawing), caption, { wide });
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
  const setLabel = labeller(WIDTH);
  const labels = mixed.map((node) => {
    const [x, y] = place(node.shares);
    return setLabel(cut(node.name, AXIS_NAME), x, y - 12, 10, { "pointer-events": "none" });
  });
  const corner = (group, y, anchor) =>
    text(corners[group][0], y, `All group ${axisName(group)}`, anchor, { ...STRONG, ...opensGroup(group) });
  const drawing = picture(
    WIDTH, 380, "Memberships in a triangle",
    svg("polygon", { points: halves.join(" "), ...GRID }),
    svg("polygon", { points: corners.join(" "), ...FRAME }),
    dots, labels, corner(0, 8, "middle"), corner(1, 368, "start"), corner(2, 368, "end"),
  );
  const caption = `The nearer a node is to a corner, the larger its share of that group. Nodes in the inner triangle have no majority.${sampleNote()}`;
  return figure("Between the three groups", withCutNames(drawing, [0, 1, 2]), caption);
}
