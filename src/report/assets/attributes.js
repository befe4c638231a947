// The groups' make-up by each attribute, and the covariates' effects.

// Mostly Paul Tol's muted and light colours, so that a level is not taken for a group.
const LEVEL_COLOURS = [
  "#44aa99", "#ddcc77", "#aa4499", "#88ccee", "#999933", "#cc6677", "#117733", "#6677aa", "#ee8866", "#bbe0aa", "#664455", "#ddbbee",
];
// That of all rarer levels together.
const levelColour = (at) => LEVEL_COLOURS[at] ?? "#d4d4d4";

// A picture with a labelled line for each row. `marks` draws one, given its middle; `below` draws the axis.
function rowChart(label, rows, { left, name, marks, below, side = "Group" }) {
  const [step, top] = [22, 4];
  const bottom = top + rows.length * step;
  const line = (row, at) => {
    const y = top + (at + 0.5) * step;
    return [name(row, y), marks(row, y, at)];
  };
  return picture(WIDTH, bottom + 40, label, below(top, bottom), turned(6, (top + bottom) / 2, side), rows.map(line), svg("path", { d: `M${left} ${bottom}H410`, ...FRAME }));
}

const groupLabel = (left) => (group, y) => svg(
  "g", opensGroup(group),
  svg("rect", { x: left - 10, y: y - 7, width: 5, height: 14, fill: colour(group) }),
  text(left - 14, y, axisName(group), "end"),
);
const groupMargin = (groups) => 34 + widest(groups.map(axisName));

const valueAxis = (ticks, x, left, title) => (top, bottom) => [
  ticks.map(([value, label]) => [svg("path", { d: `M${x(value)} ${top}V${bottom}`, ...GRID }), text(x(value), bottom + 11, label)]),
  text((left + 410) / 2, bottom + 30, cut(title, 56)),
];

function categoryChart({ name, groups, levels, counts }) {
  const left = groupMargin(groups);
  const x = (part) => left + (400 - left) * part;
  const level = (at) => levels[at] ?? "others";
  const marks = (group, y, row) => {
    const total = counts[row].reduce((sum, nodes) => sum + nodes, 0);
    let used = 0;
    return counts[row].map((nodes, at) => {
      const [from, to] = [used / total, (used += nodes) / total];
      const about = `${level(at)}: ${count(nodes)} of ${count(total)} in group ${groupName(group)}`;
      return nodes > 0 && svg("rect", { x: x(from), y: y - 8, width: x(to) - x(from), height: 16, fill: levelColour(at) }, tip(about));
    });
  };
  const below = valueAxis([0, 0.5, 1].map((part) => [part, percent(part)]), x, left, "Part of the group");
  const drawing = rowChart(`${name} by group`, groups, { left, name: groupLabel(left), marks, below });
  const keys = counts[0].map((_, at) => ({ name: level(at), fill: levelColour(at) }));
  return withCutNames(withLegend(drawing, cut(name, 40), keys), groups);
}

function numberChart({ name, groups, quantiles }) {
  const left = groupMargin(groups);
  const values = quantiles.filter(Boolean).flat();
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const x = (value) => left + 14 + (382 - left) * (high > low ? (value - low) / (high - low) : 0.5);
  const marks = (group, y, row) => {
    if (!quantiles[row]) return [];
    const [least, lower, median, upper, most] = quantiles[row].map(x);
    const about = `Group ${groupName(group)}: median ${number(quantiles[row][2], 4)}`;
    return [
      svg("path", { d: `M${least} ${y}H${most}`, ...FRAME }),
      svg("rect", { x: lower, y: y - 6, width: Math.max(upper - lower, 1), height: 12, fill: colour(group), "fill-opacity": 0.7 }, tip(about)),
      svg("path", { d: `M${median} ${y - 8}V${y + 8}`, stroke: INK, "stroke-width": 2 }),
    ];
  };
  const below = valueAxis(roundTicks(low, high, false), x, left, name);
  return withCutNames(rowChart(`${name} by group`, groups, { left, name: groupLabel(left), marks, below }), groups);
}

function showAttributes() {
  if (!data.attributes.length) return;
  const title = ({ name, ofTargets }) => name + (hasTwoModes ? ` (${ofTargets ? "targets" : "sources"})` : "");
  const verdict = ({ pValue }) => (pValue <= 0.01 ? "Yes" : pValue <= 0.05 ? "Perhaps" : "No more than by chance");
  const columns = [
    ["Attribute", "name", title],
    ["Association", "number", ({ association }) => association.toFixed(2)],
    ["p-value", "number", ({ pValue }) => pValue.toFixed(3)],
    ["Follows the groups?", "", verdict],
  ];
  const makeUp = (attribute) => attribute.levels
    ? figure(title(attribute), categoryChart(attribute), "")
    : figure(title(attribute), numberChart(attribute), "The box holds the middle half of a group, and the line nine tenths.");
  const partial = data.attributes.length < data.attributeCount ? ` Only ${data.attributes.length} of ${count(data.attributeCount)} attributes are shown; attributes.csv has them all.` : "";
  const tested = data.effects ? " Both are of the groups that the links alone give, since this fit's groups follow its covariates by design." : "";
  filled(byId("attributes"), {}, [
    help(`Association runs from 0, for none beyond chance, to 1. The p-value is the part of 1,000 shuffles that do as well.${tested}${partial}`),
    table(columns, data.attributes), figures(data.attributes.map(makeUp)),
  ]).hidden = false;
}

function showEffects() {
  if (!data.effects?.shown.length) return;
  const { shown } = data.effects;
  const term = ({ covariate, level }) => (level ? `${covariate}: ${level}` : `${covariate}, each 1`);
  const chart = (effects) => {
    const ends = ({ estimate, error }) => [estimate - 1.96 * error, estimate + 1.96 * error];
    const reach = Math.max(...effects.flatMap(ends).map(Math.abs));
    const left = groupMargin(effects.map(({ group }) => group)) + widest(effects.map(({ level }) => cut(level, AXIS_NAME))) + 6;
    const x = (value) => left + 12 + ((386 - left) * (value + reach)) / (2 * reach);
    const marks = (effect, y) => [
      svg("path", { d: `M${x(ends(effect)[0])} ${y}H${x(ends(effect)[1])}`, stroke: colour(effect.group), "stroke-width": 2 }),
      svg("circle", { cx: x(effect.estimate), cy: y, r: 4, fill: colour(effect.group) }, tip(`${term(effect)}: ${number(effect.estimate)} ± ${number(effect.error, 2)}`)),
    ];
    const name = ({ group, level }, y) => [text(20, y, cut(level, AXIS_NAME), "start", STRONG), groupLabel(left)(group, y)];
    const axis = valueAxis(roundTicks(-reach, reach, false), x, left, effects[0].level ? "Log odds of the group" : "Log odds of the group, for each 1");
    const below = (top, bottom) => [...axis(top, bottom), svg("path", { d: `M${x(0)} ${top}V${bottom}`, ...FRAME })];
    const title = `Effects of ${effects[0].covariate}`;
    const drawing = rowChart(title, effects, { left, name, marks, below, side: effects[0].level ? "Value, group" : "Group" });
    return figure(title, withCutNames(drawing, effects.map(({ group }) => group)), "");
  };
  const covariates = [...new Set(shown.map(({ covariate }) => covariate))];
  const partial = shown.length < data.effects.count ? ` Only the ${shown.length} clearest of ${count(data.effects.count)} are shown; effects.csv has them all.` : "";
  filled(byId("effects"), {}, [
    help(`What a value adds to the log odds that a group is a node's main one, against the average node and group. Lines are 95% intervals.${partial}`),
    figures(covariates.map((name) => chart(shown.filter(({ covariate }) => covariate === name)))),
  ]).hidden = false;
}
