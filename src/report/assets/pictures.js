// The parts that pictures share. Every style is an attribute in plain SVG 1.1, so a picture needs nothing from the page.

const INK = "#1c2127";
const FAINT = "#49525c";
const PALE = "#e3e6e9";
const GRID = { fill: "none", stroke: "#e3e7eb" };
const FRAME = { fill: "none", stroke: "#9aa3ac" };
const STRONG = { fill: INK };
const FONT = "Helvetica, Arial, sans-serif";
const FONT_SIZE = 12;
// Of a picture in one column. A wide one is as wide as the page, up to the other.
const WIDTH = 420;
const WIDEST = 1000;
const pageWidth = () => clamp(document.querySelector("main").clientWidth, WIDTH, WIDEST);

const picture = (width, height, label, ...children) => svg(
  "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, "font-family": FONT, "font-size": FONT_SIZE },
  ...children,
);
const hundredths = (value) => Math.round(100 * value) / 100;
// `y` is the line's middle.
const text = (x, y, content, anchor = "middle", more = {}) =>
  svg("text", { x: hundredths(x), y: hundredths(y), dy: "0.35em", "text-anchor": anchor, fill: FAINT, ...more }, content);
const turned = (x, y, content, anchor = "middle", more = {}) =>
  text(x, y, content, anchor, { transform: `rotate(-90 ${hundredths(x)} ${hundredths(y)})`, ...more });
// Black or white, whichever reads better on a fill such as "#0072b2". The weights are those of a television's luma.
function inkOn(fill) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(fill.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue < 128 ? "#fff" : INK;
}
const tip = (content) => svg("title", {}, content);
const nodeTip = (node) => tip(`${node.name}\n${sharesInWords(node)}`);

const ruler = html("canvas").getContext("2d");
ruler.font = `${FONT_SIZE}px ${FONT}`;
const textWidth = (content, size = FONT_SIZE) => (ruler.measureText(content).width * size) / FONT_SIZE;
const widest = (contents) => Math.max(0, greatest(contents.map((content) => textWidth(content))));

// Lines of at most some width, broken at spaces where there are any.
function wrapped(content, width) {
  const lines = [""];
  for (const word of content.split(/(?<= )/)) {
    for (const piece of textWidth(word) > width ? [...word] : [word]) {
      if (lines.at(-1) && textWidth(lines.at(-1) + piece) > width) lines.push("");
      lines[lines.length - 1] += piece;
    }
  }
  return lines;
}

// Lengthens a picture by a legend. An entry has a `name`, a `fill`, and perhaps a `stroke` and its `group`.
function withLegend(drawing, title, entries) {
  const LINE_HEIGHT = 18;
  const KEY_WIDTH = 15;
  // Another program may set the file in a wider font.
  const SLACK = 1.08;
  const { width, height } = drawing.viewBox.baseVal;
  let x = title ? SLACK * textWidth(title) + 10 : 0;
  let y = height + LINE_HEIGHT - 4;
  const heading = title && text(0, y, title, "start");

  const key = ({ name, fill, group, stroke = "none" }) => {
    const lines = wrapped(name, (width - KEY_WIDTH) / SLACK);
    const room = KEY_WIDTH + SLACK * widest(lines);
    if (x > 0 && x + room > width) [x, y] = [0, y + LINE_HEIGHT];
    const entry = svg(
      "g", opensGroup(group),
      svg("rect", { x, y: y - LINE_HEIGHT / 2, width: room, height: LINE_HEIGHT * lines.length, fill: "#fff" }),
      svg("rect", { x, y: y - 5.5, width: 11, height: 11, rx: 2, fill, stroke }),
      lines.map((line, at) => text(x + KEY_WIDTH, y + at * LINE_HEIGHT, line, "start", STRONG)),
    );
    x += lines.length > 1 ? width : room + 10;
    y += (lines.length - 1) * LINE_HEIGHT;
    return entry;
  };
  drawing.append(svg("g", { class: "legend" }, heading, entries.map(key)));
  drawing.setAttribute("viewBox", `0 0 ${width} ${y + LINE_HEIGHT / 2}`);
  return drawing;
}

const allGroups = orderedGroups.map(({ group }) => group);

// The picture shows so many groups in `all`, among them the `groups`. `more` are further entries.
function withGroupLegend(drawing, groups = allGroups, { all = groups.length, more = [] } = {}) {
  const coloured = groups.filter(hasColour).sort((a, b) => a - b);
  const entries = coloured.map((group) => ({ name: groupName(group), fill: colour(group), group }));
  if (coloured.length < all) entries.push({ name: "any of the other groups", fill: data.uncoloured });
  return withLegend(drawing, "Group", [...entries, ...more]);
}

// Along an axis a group's name is cut short, and a legend then spells it out.
const AXIS_NAME = 16;
const axisName = (group) => cut(groupName(group), AXIS_NAME);
const withCutNames = (drawing, groups) =>
  groups.some((group) => axisName(group) !== groupName(group)) ? withGroupLegend(drawing, [...new Set(groups)]) : drawing;

// Each group's stretch of the nodes' order, in a picture's units. It has a name if there is room for one.
function groupSpans(room, first = 0, nodes = data.nodes) {
  let free = -Infinity;
  const span = ({ group, size, offset }) => {
    const from = (room * (offset - first)) / nodes;
    const length = (room * size) / nodes;
    const name = cut(groupName(group), Math.max(4, Math.floor(length / 7)));
    const half = textWidth(name) / 2 + 3;
    const fits = length > 5 && from + length / 2 - half >= free;
    if (fits) free = from + length / 2 + half;
    // A gap keeps neighbours apart where both are grey.
    return { group, from, middle: from + length / 2, length: length - Math.min(1, length / 3), name: fits ? name : "" };
  };
  return orderedGroups.filter(({ size, offset }) => size > 0 && offset >= first && offset < first + nodes).map(span);
}

// A function that sets a label about a point, or gives nothing if the label would cover an earlier one. A
// label with a `border` is in a box of that colour, one that lies `on` a fill is bare, and any other has a halo.
function labeller(width) {
  const taken = [];
  return (content, middle, y, size, { border, on, ...more } = {}) => {
    const half = textWidth(content, size) / 2 + (border ? 5 : 2);
    const x = clamp(middle, half, width - half);
    const covers = (other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < (other.size + size) / 2 + 1;
    if (taken.some(covers)) return null;
    taken.push({ x, y, half, size });
    const halo = { fill: "#fff", stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", opacity: 0.9 };
    const box = { x: x - half, y: y - size / 2 - 2, width: 2 * half, height: size + 4, rx: 4, fill: "#fff", stroke: border };
    const ground = border ? svg("rect", box) : !on && text(x, y, content, "middle", halo);
    return svg("g", { "font-size": size, ...more }, ground, text(x, y, content, "middle", { fill: inkOn(on ?? "#ffffff") }));
  };
}
