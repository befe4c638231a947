// The nested partitions: a row of bars for each, and the groups of the one that the reader steps to.

function levelsFigure(chosen) {
  const [left, width, step] = [50, 780, 26];
  const row = ({ groups, spans }, at) => {
    const y = at * step + 2;
    const bar = ([group, offset, size]) => {
      const box = { x: left + (width * offset) / data.nodes, y, width: (width * size) / data.nodes, height: step - 4 };
      const look = { fill: colour(group), stroke: "#fff", "stroke-width": 0.5, opacity: at === chosen ? 1 : 0.3 };
      return svg("rect", { ...box, ...look }, tip(`Group ${group + 1} of ${count(groups)}: ${count(size)} nodes`));
    };
    return [text(left - 6, y + step / 2 - 2, count(groups), "end", { class: at === chosen ? "strong" : "" }), ...spans.map(bar)];
  };
  const drawing = picture(left + width, data.levels.length * step + 2, "The levels", data.levels.map(row));
  return figure("", drawing, "A row for each level, headed by its number of groups. Each group lies under the one that holds it; the smallest are left blank.");
}

function levelTable(at) {
  const { groups, listed } = data.levels[at];
  const parent = at > 0 && [`Part of, among ${count(data.levels[at - 1].groups)}`, "group", (row) => [swatch(row.parent), row.parent + 1]];
  const columns = [
    ["Group", "group", ({ group }) => [swatch(group), group + 1]],
    ["Nodes", "number", ({ size }) => count(size)],
    parent,
    ["Best-connected members", "", ({ leaders }) => leaders.join(" · ")],
  ];
  const partial = listed.length < groups && help(`Only the ${listed.length} largest of ${count(groups)} groups are listed; levels.csv has them all.`);
  return [table(columns.filter(Boolean), listed), partial || ""];
}

function showLevels() {
  if (!data.levels.length) return;
  const fitted = data.groupSizes.filter((size) => size > 0).length;
  const holder = html("div");
  const name = (groups) => `${count(groups)} groups${groups === fitted ? " (this fit)" : ""}`;
  const menu = html("select", { id: "level" }, data.levels.map(({ groups }) => html("option", {}, name(groups))));
  const [coarser, finer] = ["Coarser", "Finer"].map((label) => html("button", { type: "button" }, label));
  const show = (at) => {
    menu.selectedIndex = at;
    coarser.disabled = at === 0;
    finer.disabled = at === data.levels.length - 1;
    holder.replaceChildren(levelsFigure(at), ...levelTable(at));
  };
  menu.addEventListener("change", () => show(menu.selectedIndex));
  coarser.addEventListener("click", () => show(menu.selectedIndex - 1));
  finer.addEventListener("click", () => show(menu.selectedIndex + 1));
  const controls = html("p", { class: "screen-only" }, coarser, " ", html("label", {}, "Level ", menu), " ", finer);
  filled(byId("levels"), {}, [controls, holder]).hidden = false;
  show(Math.max(0, data.levels.findIndex(({ groups }) => groups === fitted)));
}
