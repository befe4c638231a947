// Fills the page's sections.

const figures = (...content) => html("div", { class: "figures" }, content);

function showOverview() {
  byId("overview-figures").append(data.links ? networkFigure() : sizesFigure(), blockFigure(data.blocks[0], "How the groups link"));
  const partial = data.blocks.length < data.relations && help(`Only the first ${data.blocks.length} of ${count(data.relations)} relations are shown.`);
  const beside = ({ relation, observed, ...blocks }) => figures(
    blockFigure({ relation, ...blocks }, "The model"),
    observed.map((counted) => blockFigure({ relation, ...counted }, counted.title)),
  );
  filled(byId("blocks"), {}, [partial, data.blocks.map(beside)]);
}

function showGroups() {
  const columns = [
    ["Group", "group", ({ group }) => [swatch(group), groupName(group)]],
    hasTwoModes && ["Kind", "group", ({ group }) => (isOfTargets(group) ? "targets" : "sources")],
    ["Nodes", "number", ({ group }) => count(data.groupSizes[group])],
    [hasTwoModes ? "Of their kind" : "Of all", "number", ({ group }) => `${number((100 * data.groupSizes[group]) / nodesLike(group), 2)}%`],
    ["Leading members", "", ({ leaders }) => leaders.join(" · ")],
  ];
  const all = data.groupNames.length;
  const partial = data.groups.length < all && help(`Only the ${data.groups.length} largest of ${count(all)} groups are listed; groups.csv has them all.`);
  filled(byId("groups"), {}, [table(columns.filter(Boolean), data.groups), partial]);
  const hasSimplex = all === 3 && !hasTwoModes;
  byId("memberships").append(figures(barsFigure(!hasSimplex), hasSimplex && simplexFigure()));
}

function showAdjacency() {
  const holder = html("div");
  const show = (at) => holder.replaceChildren(figures(adjacencyFigures(data.adjacency[at])));
  const menu = html("select", {}, data.adjacency.map(({ relation }) => html("option", {}, relation)));
  menu.addEventListener("change", () => show(menu.selectedIndex));
  const partial = data.adjacency.length < data.relations ? ` (the first ${data.adjacency.length} only)` : "";
  filled(byId("adjacency"), {}, [
    help("Structure on one side that the other lacks is what the model has missed."),
    data.relations > 1 && html("label", {}, `Relation${partial} `, menu), holder,
  ]);
  show(0);
}

function showNotableNodes() {
  const bridges = data.bridges.length
    ? [help("The nodes with the most links outside their main group, judged by their second share."), nodeTable(data.bridges)]
    : help(`No node has ${data.mixedShare} or more of its membership in a second group.`);
  filled(byId("bridges"), {}, [bridges]);
  if (data.moved.length) {
    const nodes = data.moved.map(([node, moved]) => ({ ...node, moved }));
    filled(byId("moved"), {}, [nodeTable(nodes, ["Moved", "number", (node) => percent(node.moved)])]).hidden = false;
  }
}

function enableSearch() {
  const MOST = 25;
  const folded = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const names = data.searchable.map((node) => folded(node.name));
  const scope = names.length < data.nodes
    ? `Only the ${count(names.length)} best-connected of ${count(data.nodes)} nodes can be found here; memberships.csv has them all.`
    : "";
  const search = () => {
    const query = folded(byId("query").value.trim());
    const hits = query ? [...names.keys()].filter((at) => names[at].includes(query)) : [];
    hits.sort((a, b) => (names[b] === query) - (names[a] === query));
    const outcome = `${count(hits.length)} found${hits.length > MOST ? `; the first ${MOST} are shown` : ""}. `;
    byId("found").textContent = (query ? outcome : "") + scope;
    byId("matches").replaceChildren(hits.length ? nodeTable(hits.slice(0, MOST).map((at) => data.searchable[at])) : "");
  };
  byId("query").addEventListener("input", search);
  search();
}

function showFitting() {
  const charts = figures(data.trace.points.length > 0 && traceFigure(), data.selection && selectionFigure());
  byId("fitting").append(html("p", {}, data.agreement), charts);
}

showOverview();
showGroups();
showTimeline();
showAttributes();
showEffects();
showLevels();
showAdjacency();
showNotableNodes();
enableSearch();
showFitting();
