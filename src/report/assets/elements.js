// The fit, and ways to build the page from it. Text only ever enters the page as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const picture = (width, height, label, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...children);
const text = (x, y, content, anchor = "middle", more = {}) =>
  svg("text", { x, y, "text-anchor": anchor, "dominant-baseline": "central", ...more }, content);
const turned = (x, y, content, anchor = "middle", angle = -90) =>
  text(x, y, content, anchor, { transform: `rotate(${angle} ${x} ${y})` });
const tip = (content) => svg("title", {}, content);
const figure = (title, content, caption, attributes = {}) =>
  html("figure", attributes, title && html("h3", {}, title), content, html("figcaption", {}, caption));
const help = (content) => html("p", { class: "help" }, content);

const count = (value) => value.toLocaleString("en-US");
const percent = (share) => `${Math.round(100 * share)}%`;
const cut = (name, length) => ([...name].length > length ? [...name].slice(0, length - 1).join("") + "…" : name);
function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e9)) return value.toExponential(Math.min(digits - 1, 1)).replace(".0e", "e");
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

const colour = (group) => data.palette[group % data.palette.length];
const groupName = (group) => data.groupNames[group];
const swatch = (group) => html("span", { class: "swatch", style: `background:${colour(group)}` });

const hasTwoModes = data.targets > 0;
const isOfTargets = (group) => group >= data.sourceGroups;
const nodesLike = (group) => (isOfTargets(group) ? data.targets : data.nodes - data.targets);

function legend() {
  const shown = data.groupNames.slice(0, data.palette.length);
  const entries = shown.map((name, group) => html("span", {}, swatch(group), cut(name, 24)));
  const repeats = shown.length < data.groupNames.length && help(`Colours repeat after ${shown.length} groups.`);
  return html("div", { class: "legend" }, html("span", {}, "Group"), entries, repeats);
}

function sharesInWords(node) {
  const interval = (ends) => (ends ? ` (${percent(ends[0])} to ${percent(ends[1])})` : "");
  const words = ([group, share], at) => `${percent(share)}${interval(node.intervals?.[at])} group ${groupName(group)}`;
  return node.shares.map(words).join(" · ");
}
const nodeTip = (node) => tip(`${node.name}\n${sharesInWords(node)}`);

// `columns` holds [heading, class, a function from a row to its cell].
function table(columns, rows) {
  const heads = columns.map(([heading, kind]) => html("th", { class: kind, scope: "col" }, heading));
  const line = (row) => html("tr", {}, columns.map(([, kind, cell]) => html("td", { class: kind }, cell(row))));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows.map(line)));
}

function nodeTable(nodes, ...more) {
  const part = ([group, share]) => html("span", { style: `width:${100 * share}%;background:${colour(group)}` });
  const shares = (node) => [html("div", { class: "bar" }, node.shares.map(part)), html("div", { class: "help" }, sharesInWords(node))];
  const heading = nodes.some((node) => node.intervals) ? "Shares, with 95% credible intervals" : "Shares";
  const columns = [["Node", "name", (node) => node.name], ["Links", "number", (node) => count(node.links)]];
  return table([...columns, ...more, [heading, "", shares]], nodes);
}

// The runs of one group along the nodes' order that are wide enough for a label, as fractions of the whole.
function labelledSpans(room, isWanted = () => true) {
  const nodes = data.groupSizes.reduce((sum, size, group) => sum + (isWanted(group) ? size : 0), 0);
  const spans = [];
  let [start, free] = [0, 0];
  data.groupSizes.forEach((size, group) => {
    if (!isWanted(group)) return;
    const [from, to] = [start / nodes, (start + size) / nodes];
    const name = cut(groupName(group), Math.max(4, Math.floor(((to - from) * room) / 7)));
    const half = (3.7 * name.length + 3) / room;
    const fits = (from + to) / 2 - half >= free - (spans.length ? 0 : 1) && (to - from) * room > 5;
    if (fits) free = (from + to) / 2 + half;
    if (size) spans.push({ group, from, to, name: fits ? name : "" });
    start += size;
  });
  return spans;
}
