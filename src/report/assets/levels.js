// The nested partitions: a row of bars for each, and the groups of the one that the reader steps to.

// Only the fit's own level has the groups of the rest of the page, so only it has their colours.
const fittedCount = data.groupCount - orderedGroups.filter(({ size }) => size === 0).length;
const fittedLevel = data.levels.findIndex(({ groups }) => groups === fittedCount);
const OTHER_LEVELS = "#cfd8e0";
const levelName = (at, group) => (at === fittedLevel ? groupName(group) : `${group + 1}`);

function levelsFigure(chosen) {
  const [left, step] = [62, 28];
  const width = pageWidth() - left - 2;
  const row = ({ groups, spans }, at) => {
    const y = at * step + 2;
    const bar = ([group, offset, size]) => {
      const box = { x: left + (width * offset) / data.nodes, y, width: (width * size) / data.nodes, height: step - 6 };
      const look = at === fittedLevel ? { fill: colour(group), ...opensGroup(group) } : { fill: OTHER_LEVELS };
      const about = tip(`Group ${levelName(at, group)} of ${count(groups)}: ${counted(size, "node")}`);
      const ink = { fill: inkOn(look.fill), "pointer-events": "none" };
      const hasRoom = textWidth(levelName(at, group)) + 4 < box.width;
      const name = hasRoom && text(box.x + box.width / 2, y + box.height / 2, levelName(at, group), "middle", ink);
      return [svg("rect", { ...box, ...look, stroke: "#fff", "stroke-width": Math.min(1, box.width / 4) }, about), name];
    };
    const frame = svg("rect", { x: left - 1, y: y - 1, width: width + 2, height: step - 4, fill: "none", stroke: INK, "stroke-width": 1.5 });
    return [text(left - 7, y + step / 2 - 3, count(groups), "end", at === chosen ? { ...STRONG, "font-weight": "bold" } : {}), spans.map(bar), at === chosen && frame];
  };
  const height = data.levels.length * step;
  const axes = [turned(6, height / 2, "Groups"), text(left + width / 2, height + 10, "Nodes, by group")];
  const drawing = picture(pageWidth(), height + 20, "The levels", data.levels.map(row), axes);
  const caption = "A row for each level; the coloured one is this fit. Each group lies under the one that holds it; the smallest are left blank.";
  return figure("The levels", drawing, caption);
}

const levelGroup = (at, group) => (at === fittedLevel ? groupButton(group) : levelName(at, group));

function levelTable(at) {
  const { groups, listed } = data.levels[at];
  const parent = at > 0 && ["Part of", "group", (row) => levelGroup(at - 1, row.parent)];
  const columns = [
    ["Group", "group", ({ group }) => levelGroup(at, group)],
    ["Nodes", "number", ({ size }) => count(size)],
    parent,
    ["Best-connected members", "", ({ leaders }) => leaders.join(" · ")],
  ];
  const partial = listed.length < groups && help(`Only the ${listed.length} largest of ${count(groups)} groups are listed; levels.csv has them all.`);
  return [table(columns.filter(Boolean), listed), partial || ""];
}

function showLevels() {
  if (!data.levels.length) return;
  const holder = html("div");
  const name = (groups) => `${counted(groups, "group")}${groups === fittedCount ? " (this fit)" : ""}`;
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
  const controls = html("p", { class: "tools screen-only" }, coarser, html("label", {}, "Level ", menu), finer);
  filled(byId("levels"), {}, [controls, holder]).hidden = false;
  show(Math.max(0, fittedLevel));
}
