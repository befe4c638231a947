// Heat maps: the block matrices, and the adjacency matrix beside the model's.

// Each ramp darkens steadily, so it reads in grey and with any colour vision.
const BLUES = [[247, 250, 253], [189, 215, 238], [98, 163, 210], [31, 104, 172], [10, 42, 94]];
const ORANGES = [[247, 250, 253], [253, 212, 168], [245, 150, 70], [200, 85, 15], [110, 40, 5]];
const UNOBSERVED = [205, 205, 205];

// Maps values to -1…1. The scale is logarithmic if the largest is over `spread` times the typical one.
function scaleFor(cells, spread) {
  const values = cells.filter((cell) => cell !== null);
  const top = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  const signed = values.some((value) => value < 0);
  const positive = values.filter((value) => value > 0).sort((a, b) => a - b);
  const typical = positive[Math.floor(positive.length / 2)] ?? top;
  if (typical < top / spread && !signed) {
    const floor = 10 ** Math.floor(Math.log10(Math.max(typical / 2, top * 1e-3)));
    const place = (value) => Math.max(0, Math.log(value / floor) / Math.log(top / floor));
    const decades = Math.floor(Math.log10(top / floor) - 0.4);
    const powers = Array.from({ length: decades + 1 }, (_, power) => floor * 10 ** power);
    const ticks = powers.filter((value, at) => (decades < 4 || at % 2 === 0) && place(value) < 0.82);
    return { place, signed, ticks: [...ticks, top], logarithmic: true };
  }
  return { place: (value) => value / top, signed, ticks: signed ? [-top, 0, top] : [0, top / 2, top] };
}

function shade(place) {
  const [ramp, along] = [place < 0 ? ORANGES : BLUES, Math.min(Math.abs(place), 1) * 4];
  const step = Math.min(Math.floor(along), 3);
  return ramp[step].map((low, channel) => Math.round(low + (ramp[step + 1][channel] - low) * (along - step)));
}

function bitmap(columns, rows, colourAt, box) {
  // Enlarged here as well, because some printers smooth what they scale.
  const zoom = Math.ceil(600 / columns);
  const canvas = html("canvas", { width: columns * zoom, height: rows * zoom });
  const context = canvas.getContext("2d");
  for (let at = 0; at < columns * rows; at++) {
    context.fillStyle = `rgb(${colourAt(at)})`;
    context.fillRect((at % columns) * zoom, Math.floor(at / columns) * zoom, zoom, zoom);
  }
  return svg("image", { href: canvas.toDataURL(), preserveAspectRatio: "none", ...box });
}

const heat = (cells, side, scale, box) =>
  bitmap(side, side, (at) => (cells[at] === null ? UNOBSERVED : shade(scale.place(cells[at]))), box);

function colourBar(scale, x, y, width, label) {
  const along = (place) => (scale.signed ? (place + 1) / 2 : place);
  const box = { x, y, width, height: 9 };
  const anchor = (at) => (at === 0 ? "start" : at === scale.ticks.length - 1 ? "end" : "middle");
  return [
    bitmap(100, 1, (at) => shade(scale.signed ? at / 49.5 - 1 : at / 99), box),
    svg("rect", { ...box, class: "frame" }),
    scale.ticks.map((tick, at) => text(x + width * along(scale.place(tick)), y + 20, number(tick, 2), anchor(at))),
    text(x + width / 2, y + 36, label + (scale.logarithmic ? " (log scale)" : "")),
  ];
}

function blockFigure(blocks, title) {
  const groups = data.blockGroups;
  const names = groups.map((group) => cut(groupName(group), 12));
  const longest = Math.max(...names.map((name) => name.length));
  const [left, upright] = [38 + 7 * longest, longest * 7 > 330 / groups.length && longest > 2];
  const [top, side] = [upright ? left : 44, 410 - left];
  const [step, every] = [side / groups.length, Math.ceil(groups.length / 20)];
  const scale = scaleFor(blocks.cells, groups.length > 6 ? 100 : Infinity);
  const box = { x: left, y: top, width: side, height: side };
  const labels = groups.map((group, at) => {
    const [x, y, fill] = [left + at * step, top + at * step, colour(group)];
    return [
      svg("rect", { x, y: top - 8, width: step, height: 5, fill }),
      svg("rect", { x: left - 8, y, width: 5, height: step, fill }),
      at % every === 0 && text(left - 12, y + step / 2, names[at], "end"),
      at % every === 0 && (upright ? turned(x + step / 2, top - 12, names[at], "start") : text(x + step / 2, top - 18, names[at])),
    ];
  });
  const cell = (value, at) => {
    if (value === null) return [];
    const [row, column] = [Math.floor(at / groups.length), at % groups.length];
    const [x, y] = [left + column * step, top + row * step];
    const about = `${groupName(groups[row])} to ${groupName(groups[column])}: ${number(value)}`;
    const isTiny = value !== 0 && Math.abs(value) < 1e-4 * scale.ticks.at(-1);
    const kind = Math.abs(scale.place(value)) > 0.6 ? "on-dark" : "strong";
    return [
      step > 44 && text(x + step / 2, y + step / 2, isTiny ? "≈ 0" : number(value, 2), "middle", { class: kind }),
      svg("rect", { x, y, width: step, height: step, fill: "transparent" }, tip(about)),
    ];
  };
  const drawing = picture(
    420, top + side + 60, "The block matrix",
    heat(blocks.cells, groups.length, scale, box), labels.flat(),
    groups.length <= 32 && blocks.cells.map(cell), svg("rect", { ...box, class: "frame" }),
    text(left + side / 2, 6, data.directed ? "To group" : "Group"),
    turned(6, top + side / 2, data.directed ? "From group" : "Group"),
    colourBar(scale, left, top + side + 12, side, blocks.unit),
  );
  const partial = groups.length < data.groupNames.length;
  const caption = blocks.meaning + (partial ? ` Only the ${groups.length} largest of ${count(data.groupNames.length)} groups are shown.` : "");
  return figure([title, blocks.relation].filter(Boolean).join(": "), drawing, caption);
}

function adjacencyFigures({ observed, expected, unit }) {
  const { bins } = data;
  const scale = scaleFor([...observed, ...expected], bins < data.nodes ? 20 : Infinity);
  const [left, top, side] = [44, 44, 366];
  const box = { x: left, y: top, width: side, height: side };
  const spans = labelledSpans(side);
  const edges = () => spans.map(({ group, from, to, name }) => {
    const [length, middle, fill] = [(to - from) * side, ((from + to) / 2) * side, colour(group)];
    return [
      svg("rect", { x: left + from * side, y: top - 8, width: length, height: 5, fill }),
      svg("rect", { x: left - 8, y: top + from * side, width: 5, height: length, fill }),
      name && text(left + middle, top - 18, name),
      name && turned(left - 18, top + middle, name),
    ];
  });
  const draw = (title, cells) => picture(
    420, top + side + 60, title,
    heat(cells, bins, scale, box), edges(), svg("rect", { ...box, class: "frame" }),
    text(left + side / 2, 6, data.directed ? "Targets, by group" : "Nodes, by group"),
    turned(6, top + side / 2, data.directed ? "Sources, by group" : "Nodes, by group"),
    colourBar(scale, left, top + side + 12, side, unit),
  );
  const binned = bins < data.nodes;
  const cells = binned
    ? `Nodes are binned: each row and column stands for about ${number(data.nodes / bins, 2)}.`
    : "One row and one column for each node.";
  const grey = observed.includes(null) ? " Grey cells were not observed." : "";
  const sampled = binned ? " Each cell is estimated from a sample of its pairs." : "";
  return [
    figure("Observed", draw("The adjacency matrix", observed), cells + grey),
    figure("Expected by the model", draw("The expected adjacency matrix", expected), `On the same scale.${sampled}`),
  ];
}
