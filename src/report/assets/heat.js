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

const heat = (cells, [rows, columns], scale, box) =>
  bitmap(columns, rows, (at) => (cells[at] === null ? UNOBSERVED : shade(scale.place(cells[at]))), box);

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

// What the rows and the columns of a matrix are.
const axisNames = (plain, directed, twoModes) => (hasTwoModes ? twoModes : data.directed ? directed : [plain, plain]);

function blockFigure(blocks, title) {
  const [rows, columns] = data.blockGroups;
  const name = (group) => cut(groupName(group), 12);
  const longest = Math.max(...[...rows, ...columns].map((group) => name(group).length));
  const [left, upright] = [38 + 7 * longest, longest * 7 > 330 / columns.length && longest > 2];
  const [top, side] = [upright ? left : 44, 410 - left];
  const [across, down] = [side / columns.length, side / rows.length];
  const most = Math.max(rows.length, columns.length);
  const scale = scaleFor(blocks.cells, most > 6 ? 100 : Infinity);
  const box = { x: left, y: top, width: side, height: side };
  const isNamed = (at, groups) => at % Math.ceil(groups.length / 20) === 0;
  const rowLabels = rows.map((group, at) => [
    svg("rect", { x: left - 8, y: top + at * down, width: 5, height: down, fill: colour(group) }),
    isNamed(at, rows) && text(left - 12, top + (at + 0.5) * down, name(group), "end"),
  ]);
  const columnLabels = columns.map((group, at) => {
    const middle = left + (at + 0.5) * across;
    return [
      svg("rect", { x: left + at * across, y: top - 8, width: across, height: 5, fill: colour(group) }),
      isNamed(at, columns) && (upright ? turned(middle, top - 12, name(group), "start") : text(middle, top - 18, name(group))),
    ];
  });
  const cell = (value, at) => {
    if (value === null) return [];
    const [row, column] = [Math.floor(at / columns.length), at % columns.length];
    const [x, y] = [left + column * across, top + row * down];
    const about = `${groupName(rows[row])} to ${groupName(columns[column])}: ${number(value)}`;
    const isTiny = value !== 0 && Math.abs(value) < 1e-4 * scale.ticks.at(-1);
    const kind = Math.abs(scale.place(value)) > 0.6 ? "on-dark" : "strong";
    return [
      across > 44 && down > 16 && text(x + across / 2, y + down / 2, isTiny ? "≈ 0" : number(value, 2), "middle", { class: kind }),
      svg("rect", { x, y, width: across, height: down, fill: "transparent" }, tip(about)),
    ];
  };
  const [rowName, columnName] = axisNames("Group", ["From group", "To group"], ["Group of sources", "Group of targets"]);
  const drawing = picture(
    420, top + side + 60, "The block matrix",
    heat(blocks.cells, [rows.length, columns.length], scale, box), rowLabels, columnLabels,
    most <= 32 && blocks.cells.map(cell), svg("rect", { ...box, class: "frame" }),
    text(left + side / 2, 6, columnName), turned(6, top + side / 2, rowName),
    colourBar(scale, left, top + side + 12, side, blocks.unit),
  );
  const shown = rows.length + (hasTwoModes ? columns.length : 0);
  const partial = shown < data.groupNames.length ? ` Only the ${shown} largest of ${count(data.groupNames.length)} groups are shown.` : "";
  return figure([title, blocks.relation].filter(Boolean).join(": "), drawing, blocks.meaning + partial);
}

function adjacencyFigures({ observed, expected, unit }) {
  const { bins } = data;
  const perBin = data.nodes / (bins[0] + (hasTwoModes ? bins[1] : 0));
  const scale = scaleFor([...observed, ...expected], perBin > 1 ? 20 : Infinity);
  const [left, top, side] = [44, 44, 366];
  const box = { x: left, y: top, width: side, height: side };
  const rowEdges = () => labelledSpans(side, (group) => !isOfTargets(group)).map(({ group, from, to, name }) => [
    svg("rect", { x: left - 8, y: top + from * side, width: 5, height: (to - from) * side, fill: colour(group) }),
    name && turned(left - 18, top + ((from + to) / 2) * side, name),
  ]);
  const columnEdges = () => labelledSpans(side, (group) => isOfTargets(group) === hasTwoModes).map(({ group, from, to, name }) => [
    svg("rect", { x: left + from * side, y: top - 8, width: (to - from) * side, height: 5, fill: colour(group) }),
    name && text(left + ((from + to) / 2) * side, top - 18, name),
  ]);
  const [rowName, columnName] = axisNames("Nodes", ["Sources", "Targets"], ["Sources", "Targets"]);
  const draw = (title, cells) => picture(
    420, top + side + 60, title,
    heat(cells, bins, scale, box), rowEdges(), columnEdges(), svg("rect", { ...box, class: "frame" }),
    text(left + side / 2, 6, `${columnName}, by group`), turned(6, top + side / 2, `${rowName}, by group`),
    colourBar(scale, left, top + side + 12, side, unit),
  );
  const cells = perBin > 1
    ? `Nodes are binned: each row and column stands for about ${number(perBin, 2)}.`
    : `One row ${hasTwoModes ? "or" : "and one"} column for each node.`;
  const grey = observed.includes(null) ? " Grey cells were not observed." : "";
  const sampled = perBin > 1 ? " Each cell is estimated from a sample of its pairs." : "";
  const steps = data.timeline ? " All steps are pooled." : "";
  return [
    figure("Observed", draw("The adjacency matrix", observed), cells + grey + steps),
    figure("Expected by the model", draw("The expected adjacency matrix", expected), `On the same scale.${sampled}`),
  ];
}
