// The panel that lists a group's members. It tells the page which group is open by the event "groupchosen".

// For each group, the directory's nodes that have their largest share in it.
const membersByGroup = new Map(orderedGroups.map(({ group }) => [group, []]));
for (const node of directory) membersByGroup.get(mainGroup(node))?.push(node);

const shareIn = (group, node) => node.shares.find(([other]) => other === group)?.[1] ?? 0;
const belongsTo = (group, node) => mainGroup(node) === group || shareIn(group, node) >= data.mixedShare;

function memberLists(group) {
  const ROWS = 100;
  const columns = [
    ["Node", "", (node) => node.name],
    ["Share", "number", (node) => percent(shareIn(group, node))],
    ["Links", "number", (node) => count(node.links)],
  ];
  const list = (nodes, ...more) => nodes.length > 0 && inSteps(nodes, ROWS, (rows) => table([...columns, ...more], rows));

  const own = membersByGroup.get(group);
  const linksIn = (node) => node.links * shareIn(group, node);
  const partly = directory.filter((node) => mainGroup(node) !== group && belongsTo(group, node));
  partly.sort((a, b) => linksIn(b) - linksIn(a));

  const suffix = isOfTargets(group) ? "-targets" : "";
  const files = `members${suffix}.csv lists every group's members, and memberships${suffix}.csv every node's shares.`;
  const capped = own.length < groupSize(group) ? `Only ${count(own.length)} of them fit in this page` : "Not all nodes fit in this page";
  return [
    html("p", {}, `The main group of ${counted(groupSize(group), "node")}.`),
    directory.length < data.nodes && help(`${capped}; ${files}`),
    html("div", { id: "own-members" }, list(own)),
    partly.length > 0 && html("h3", {}, `Others with a share of ${percent(data.mixedShare)} or more in it`),
    list(partly, ["Main group", "group", (node) => groupButton(mainGroup(node))]),
  ];
}

function enableMembers() {
  const panel = byId("members");
  const menu = byId("member-group");
  const announce = (group) => document.dispatchEvent(new CustomEvent("groupchosen", { detail: group }));
  const option = ({ group, name }) => html("option", { value: group }, name);
  let opener;

  const open = (group) => {
    if (!menu.length) filled(menu, {}, orderedGroups.toSorted((a, b) => a.group - b.group).map(option));
    menu.value = group;
    refill(byId("member-swatch"), swatch(group));
    refill(byId("member-lists"), memberLists(group));
    panel.hidden = false;
    byId("member-lists").scrollTop = 0;
    announce(group);
  };
  const close = () => {
    panel.hidden = true;
    announce(null);
    opener?.focus({ preventScroll: true });
  };

  document.addEventListener("click", ({ target }) => {
    const clicked = target.closest("[data-group]");
    if (!clicked) return;
    if (!panel.contains(clicked)) opener = document.activeElement;
    open(Number(clicked.dataset.group));
    panel.focus({ preventScroll: true });
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && !panel.hidden && close());
  menu.addEventListener("change", () => open(Number(menu.value)));
  byId("close-members").addEventListener("click", close);
}
