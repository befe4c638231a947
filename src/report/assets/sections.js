// Fills the page's sections.

function showOverview() {
  const blocks = blockFigures(data.blocks[0]).model("How the groups link");
  filled(byId("overview-figures"), {}, [networkFigure(), blocks, isNetworkWide && sizesFigure()]);
}

function showBlocks() {
  const partial = data.blocks.length < data.relations && help(`Only the first ${data.blocks.length} of ${count(data.relations)} relations are shown.`);
  const beside = ({ model, counted }) => figures(model("The model"), counted());
  filled(byId("blocks"), {}, [partial, data.blocks.map(blockFigures).map(beside)]);
}

function showGroups() {
  const ROWS = 20;
  const LEADERS = 6;
  const part = ({ group, size }) => `${number((100 * size) / nodesLike(group), 2)}%`;
  const leaders = ({ group }) => membersByGroup.get(group).slice(0, LEADERS).map(({ name }) => name).join(" · ");
  const columns = [
    ["Group", "group", ({ group }) => groupButton(group)],
    ["Nodes", "number", ({ size }) => count(size)],
    [hasTwoModes ? "Of these" : "Of all", "number", part],
    ["Leading members", "", leaders],
  ];
  const list = (groups) => {
    const order = groups.length > ROWS ? (a, b) => b.size - a.size || a.group - b.group : (a, b) => a.group - b.group;
    return inSteps(groups.toSorted(order), ROWS, (rows) => table(columns, rows));
  };
  const ofMode = (title, isTargets) => [html("h3", {}, title), list(orderedGroups.filter(({ group }) => isOfTargets(group) === isTargets))];
  const lists = hasTwoModes ? [ofMode("Groups of sources", false), ofMode("Groups of targets", true)] : list(orderedGroups);
  const partial = orderedGroups.length < data.groupCount
    && help(`Only the ${count(orderedGroups.length)} largest of ${count(data.groupCount)} groups are listed; groups.csv has them all.`);
  filled(byId("groups"), {}, [lists, partial]);
}

function showMemberships() {
  const hasSimplex = data.groupCount === 3 && !hasTwoModes;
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
    : help(`No node has ${percent(data.mixedShare)} or more of its membership in a second group.`);
  filled(byId("bridges"), {}, [bridges]);
  if (data.moved.length) {
    const nodes = data.moved.map(([node, moved]) => ({ ...node, moved }));
    filled(byId("moved"), {}, [nodeTable(nodes, ["Moved", "number", (node) => percent(node.moved)])]).hidden = false;
  }
}

function enableSearch() {
  const MOST = 25;
  const find = finder(directory.map((node) => node.name));
  const scope = directory.length < data.nodes
    ? `Only ${count(directory.length)} of ${count(data.nodes)} nodes can be found here, the groups' leading members and the best-connected; memberships.csv has them all.`
    : "";
  const search = () => {
    const query = byId("query").value.trim();
    const hits = find(query);
    const outcome = `${count(hits.length)} found${hits.length > MOST ? `; the first ${MOST} are shown` : ""}. `;
    byId("found").textContent = (query ? outcome : "") + scope;
    byId("matches").replaceChildren(hits.length ? nodeTable(hits.slice(0, MOST).map((at) => directory[at])) : "");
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
enableMembers();
showTimeline();
showAttributes();
showEffects();
showLevels();
showMemberships();
showBlocks();
showAdjacency();
showNotableNodes();
enableSearch();
showFitting();
