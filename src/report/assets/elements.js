// The fit, and ways to build the page from it. Text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);
const embedded = (id) => JSON.parse(byId(id).textContent);
const data = embedded("data");
// The nodes that the page has room for: each group's leading members in their order, and then the best connected.
const directory = embedded("directory");

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const refill = (element, ...children) => {
  element.replaceChildren();
  return filled(element, {}, children);
};

const help = (content) => html("p", { class: "help" }, content);
const figures = (...content) => html("div", { class: "figures" }, content);

function button(label, onClick, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", onClick);
  return element;
}

// `columns` holds [heading, class, a function from a row to its cell].
function table(columns, rows) {
  const heads = columns.map(([heading, kind]) => html("th", { class: kind, scope: "col" }, heading));
  const line = (row) => html("tr", {}, columns.map(([, kind, cell]) => html("td", { class: kind }, cell(row))));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows.map(line)));
}

// The first `step` rows, as `draw` shows them, and a button that brings more.
function inSteps(rows, step, draw) {
  const holder = html("div");
  const show = (shown) => {
    const more = () => show(4 * shown).querySelector(".more")?.focus({ preventScroll: true });
    const label = `Show more (${(rows.length - shown).toLocaleString("en-US")} left)`;
    return refill(holder, draw(rows.slice(0, shown)), shown < rows.length && button(label, more, { class: "more screen-only" }));
  };
  return show(step);
}

const cut = (name, length) => ([...name].length > length ? [...name].slice(0, length - 1).join("") + "…" : name);

// A function from a query to the places of the names that hold it, whatever their case and accents; equal ones first.
function finder(names) {
  const folded = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  let all;
  return (typed) => {
    const query = folded(typed.trim());
    if (!query) return [];
    all ??= names.map(folded);
    const hits = [...all.keys()].filter((at) => all[at].includes(query));
    return hits.sort((a, b) => (all[b] === query) - (all[a] === query));
  };
}
