// Heat maps: the block matrices, and the adjacency matrix beside the model's.

// Each ramp darkens steadily, so it reads in grey and with any colour vision.
const BLUES = [[247, 250, 253], [189, 215, 238], [98, 163, 210], [31, 104, 172], [10, 42, 94]];
const ORANGES = [[247, 250, 253], [253, 212, 168], [245, 150, 70], [200, 85, 15], [110, 40, 5]];
const UNOBSERVED = "#cdcdcd";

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
  return { place: (value) => value / top, signed, ticks: signed ? [-top, 0, top] : [...roundTicks(0, 0.88 * top).map(([value]) => value), top] };
}

function shade(place) {
  const [ramp, along] = [place < 0 ? ORANGES : BLUES, Math.min(Math.abs(place), 1) * 4];
  const step = Math.min(Math.floor(along), 3);
  return ramp[step].map((low, channel) => Math.round(low + (ramp[step + 1][channel] - low) * (along - step)));
}

// Steps along a ramp, finer than the eye tells apart.
const SHADES = 64;
const hex = (channels) => `#${channels.map((level) => level.toString(16).padStart(2, "0")).join("")}`;
const fillAt = (place) => hex(shade(Math.round(place * SHADES) / SHADES));

// A grid of fills, row by row. All cells of one fill are one path, so that tens of thousands stay light.
function cellGrid(fills, columns, { x, y, width, height }) {
  const paths = new Map();
  for (let start = 0, end = 1; start < fills.length; start = end++) {
    while (end % columns !== 0 && fills[end] === fills[start]) end++;
    const run = `M${start % columns} ${Math.floor(start / columns)}h${end - start}v1h${start - end}z`;
    paths.set(fills[start], (paths.get(fills[start]) ?? "") + run);
  }
  const transform = `translate(${x} ${y}) scale(${width / columns} ${(height * columns) / fills.length})`;
  return svg("g", { transform, "shape-rendering": "crispEdges" }, [...paths].map(([fill, d]) => svg("path", { d, fill })));
}

const heat = (cells, columns, scale, box) =>
  cellGrid(cells.map((cell) => (cell === null ? UNOBSERVED : fillAt(scale.place(cell)))), columns, box);

function colourBar(scale, unit, x, y, width) {
  const along = (place) => (scale.signed ? (place + 1) / 2 : place);
  const box = { x, y, width, height: 9 };
  const fills = Array.from({ length: SHADES + 1 }, (_, at) => fillAt(scale.signed ? (2 * at) / SHADES - 1 : at / SHADES));
  const tick = (value) => {
    const at = x + width * along(scale.place(value));
    const anchor = at < x + 1 ? "start" : at > x + width - 1 ? "end" : "middle";
    return [svg("path", { d: `M${at} ${y + 9}v3`, ...FRAME }), text(at, y + 20, unit.exact(value), anchor)];
  };
  return [
    cellGrid(fills, fills.length, box), svg("rect", { ...box, ...FRAME }), scale.ticks.map(tick),
    text(x + width / 2, y + 37, unit.label + (scale.logarithmic ? " (log scale)" : "")),
  ];
}

const titled = (title, relation) => (relation ? `${title}: ${relation}` : title);

// What the rows and the columns of a matrix are.
const axisNames = (plain, directed, twoModes) => (hasTwoModes ? twoModes : data.directed ? directed : [plain, plain]);

// `unit` is that of all the matrices that stand side by side with this one.
function blockFigure({ cells, relation, meaning, unit: ownUnit }, title, unit) {
  // With more groups a side, a cell is too small to point at.
  const MOST_POINTED = 32;
  const [rows, columns] = data.blockGroups;
  const longest = widest([...rows, ...columns].map(axisName));
  const left = 34 + longest;
  const side = 410 - left;
  const across = side / columns.length;
  const down = side / rows.length;
  const upright = longest + 3 > across;
  const top = upright ? left : 44;
  const most = Math.max(rows.length, columns.length);
  const scale = scaleFor(cells, most > 6 ? 100 : Infinity);
  const box = { x: left, y: top, width: side, height: side };

  // Names shrink to fit their rows, down to a size that still prints. Past that, only some are shown.
  const size = clamp(0.9 * Math.min(across, down), 7, FONT_SIZE);
  const small = { "font-size": hundredths(size) };
  const isNamed = (at, step) => at % Math.ceil(size / step) === 0;
  const strip = (group, box, name) =>
    svg("g", opensGroup(group), tip(`Group ${groupName(group)}`), svg("rect", { ...box, fill: colour(group) }), name);
  const rowLabels = rows.map((group, at) => strip(
    group, { x: left - 8, y: top + at * down + 0.4, width: 5, height: down - 0.8 },
    isNamed(at, down) && text(left - 12, top + (at + 0.5) * down, axisName(group), "end", small),
  ));
  const columnLabels = columns.map((group, at) => {
    const middle = left + (at + 0.5) * across;
    const name = upright ? turned(middle, top - 12, axisName(group), "start", small) : text(middle, top - 18, axisName(group), "middle", small);
    return strip(group, { x: left + at * across + 0.4, y: top - 8, width: across - 0.8, height: 5 }, isNamed(at, across) && name);
  });

  const texts = most <= MOST_POINTED ? cells.map((value) => (value === null ? "" : unit.write(value))) : [];
  const textSize = Math.min(FONT_SIZE + 1, down - 3, (FONT_SIZE * (across - 8)) / widest(texts));
  const target = (group, box, about) => svg("rect", { ...box, fill: "none", "pointer-events": "all", ...opensGroup(group) }, tip(about));
  const cell = (value, at) => {
    if (value === null) return [];
    const row = Math.floor(at / columns.length);
    const column = at % columns.length;
    const box = { x: left + column * across, y: top + row * down, width: across, height: down };
    const look = { fill: inkOn(fillAt(scale.place(value))), "font-size": hundredths(textSize) };
    return [
      textSize >= 7.5 && text(box.x + across / 2, box.y + down / 2, texts[at], "middle", look),
      target(rows[row], box, `${groupName(rows[row])} to ${groupName(columns[column])}\n${unit.label}: ${unit.write(value, 3)}`),
    ];
  };
  const wholeRow = (group, at) => target(group, { ...box, y: top + at * down, height: down }, `Group ${groupName(group)}`);

  const [rowName, columnName] = axisNames("Group", ["From group", "To group"], ["Group of sources", "Group of targets"]);
  const drawing = picture(
    WIDTH, top + side + 60, "The block matrix",
    heat(cells, columns.length, scale, box), rowLabels, columnLabels,
    most <= MOST_POINTED ? cells.map(cell) : rows.map(wholeRow), svg("rect", { ...box, ...FRAME }),
    text(left + side / 2, 6, columnName), turned(6, top + side / 2, rowName),
    colourBar(scale, unit, left, top + side + 12, side),
  );
  const shown = rows.length + (hasTwoModes ? columns.length : 0);
  const partial = shown < data.groupCount ? ` Only the ${shown} largest of ${count(data.groupCount)} groups are shown.` : "";
  const rates = ownUnit.total === "Links" && greatest(cells) > 1 ? " These are rates, which can exceed one link a pair." : "";
  return figure(titled(title, relation), withCutNames(drawing, [...rows, ...columns]), meaning + rates + orderNote + partial);
}

// One relation's blocks: the model's, and then what was counted.
function blockFigures(blocks) {
  const pooled = [blocks, ...blocks.observed].filter(({ unit }) => unit.total).flatMap(({ cells }) => cells);
  const draw = (matrix, title) =>
    blockFigure({ ...matrix, relation: blocks.relation }, title, unitFor(matrix.unit.total ? pooled : matrix.cells, matrix.unit));
  return { model: (title) => draw(blocks, title), counted: () => blocks.observed.map((matrix) => draw(matrix, matrix.title)) };
}

function adjacencyFigures(matrices) {
  const { observed, expected, relation } = matrices;
  const { bins } = data;
  const perBin = data.nodes / (bins[0] + (hasTwoModes ? bins[1] : 0));
  const scale = scaleFor([...observed, ...expected], perBin > 1 ? 20 : Infinity);
  const unit = unitFor([...observed, ...expected], matrices.unit);
  const [left, top, side] = [44, 44, 366];
  const box = { x: left, y: top, width: side, height: side };
  const sources = data.nodes - data.targets;
  const rowSpans = groupSpans(side, 0, sources);
  const rowEdges = () => rowSpans.map(({ group, from, middle, length, name }) => svg(
    "g", opensGroup(group),
    svg("rect", { x: left - 8, y: top + from, width: 5, height: length, fill: colour(group) }),
    name && turned(left - 18, top + middle, name),
  ));
  const columnSpans = hasTwoModes ? groupSpans(side, sources, data.targets) : rowSpans;
  const columnEdges = () => columnSpans.map(({ group, from, middle, length, name }) => svg(
    "g", opensGroup(group),
    svg("rect", { x: left + from, y: top - 8, width: length, height: 5, fill: colour(group) }),
    name && text(left + middle, top - 18, name),
  ));
  const [rowName, columnName] = axisNames("Nodes", ["Sources", "Targets"], ["Sources", "Targets"]);
  const plot = (title, cells) => picture(
    WIDTH, top + side + 60, title,
    heat(cells, bins[1], scale, box), rowEdges(), columnEdges(), svg("rect", { ...box, ...FRAME }),
    text(left + side / 2, 6, `${columnName}, by group`), turned(6, top + side / 2, `${rowName}, by group`),
    colourBar(scale, unit, left, top + side + 12, side),
  );
  const isCut = ({ group, name }) => name && name !== groupName(group);
  const hasCutNames = [...rowSpans, ...columnSpans].some(isCut);
  const draw = (title, cells) => (hasCutNames ? withGroupLegend(plot(title, cells)) : plot(title, cells));
  const cells = perBin > 1
    ? `Nodes are binned: each row and column stands for about ${number(perBin, 2)}.`
    : `One row ${hasTwoModes ? "or" : "and one"} column for each node.`;
  const grey = observed.includes(null) ? " Grey cells were not observed." : "";
  const sampled = perBin > 1 ? " Each cell is estimated from a sample of its pairs." : "";
  const steps = data.timeline ? " All steps are pooled." : "";
  return [
    figure(titled("Observed links", relation), draw("The adjacency matrix", observed), cells + orderNote + grey + steps),
    figure(titled("Expected by the model", relation), draw("The expected adjacency matrix", expected), `On the same scale.${sampled}`),
  ];
}
