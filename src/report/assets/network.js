// The network: node by node, each a pie of its shares, or else group by group.

// For each node of the directory, the places of its later neighbours; null if the network is too large to draw.
const neighbours = embedded("neighbours");
// Up to so many nodes are named from the start, and up to so many groups are told by their colours alone.
const FEW_NODES = 40;
const FEW_GROUPS = 7;
// With more nodes, more letters in their names, or more groups in their place, the drawing takes the page's whole width.
const IN_A_COLUMN = { nodes: 100, letters: 200, groups: 20 };
const shownLetters = directory.length <= FEW_NODES ? sum(directory.map(({ name }) => name.length)) : 0;
const isNetworkWide = neighbours
  ? directory.length > IN_A_COLUMN.nodes || shownLetters > IN_A_COLUMN.letters
  : data.groupNetwork.groups.length > IN_A_COLUMN.groups;
const LINK_COLOUR = "#77828e";

function networkSize() {
  const width = isNetworkWide ? pageWidth() : WIDTH;
  return { width, height: isNetworkWide ? Math.round(Math.max(0.68 * width, 1.25 * WIDTH)) : WIDTH };
}

const coordinates = ({ x, y }) => `${hundredths(x)} ${hundredths(y)}`;
const circle = ({ x, y, radius }, look) => svg("circle", { cx: hundredths(x), cy: hundredths(y), r: hundredths(radius), ...look });
const rim = (group, radius) =>
  isOfTargets(group) ? { stroke: INK, "stroke-width": hundredths(Math.min(radius / 5, 2)) } : { stroke: "#fff", "stroke-width": hundredths(Math.min(radius / 10, 1)) };

function pie(node, disc) {
  // A thinner slice would not be seen.
  const LEAST_SLICE = 0.02;
  const group = mainGroup(node);
  if (node.shares[0][1] > 1 - LEAST_SLICE) return circle(disc, { fill: colour(group), ...rim(group, disc.radius) });

  const { x, y, radius } = disc;
  const edge = (turn) => coordinates({ x: x + radius * Math.sin(2 * Math.PI * turn), y: y - radius * Math.cos(2 * Math.PI * turn) });
  const r = hundredths(radius);
  let used = 0;
  const slice = ([group, share]) => {
    const d = `M${coordinates(disc)}L${edge(used)}A${r} ${r} 0 ${share > 0.5 ? 1 : 0} 1 ${edge((used += share))}Z`;
    // Grey slices of two groups must not merge.
    const seam = hasColour(group) || share === node.shares[0][1] ? {} : { stroke: "#fff", "stroke-width": hundredths(radius / 12) };
    return svg("path", { d, fill: colour(group), ...seam });
  };
  const slices = node.shares.filter(([, share]) => share >= LEAST_SLICE).map(slice);
  return svg("g", {}, circle(disc, { fill: PALE }), slices, circle(disc, { fill: "none", ...rim(group, radius) }));
}

// One path is equally dark however many of its lines cross, and a path for each link is slow. So there are some dozens.
function linkLines(links, discs, { width }) {
  const PATHS = 40;
  // Lines are fainter the more there are, and the smaller the picture.
  const opacity = hundredths(clamp(width / 9 / links.length ** 0.72, 0.02, 0.7));
  const paths = Array.from({ length: Math.min(PATHS, links.length) }, () => []);
  links.forEach(([p, q], at) => paths[at % PATHS].push(`M${coordinates(discs[p])}L${coordinates(discs[q])}`));
  return paths.map((path) => ({ mark: svg("path", { d: path.join(""), stroke: LINK_COLOUR, "stroke-opacity": opacity }), width: 0.7 }));
}

// Each group's name, amid its members; the largest group first.
function groupHeadings(discs) {
  const members = new Map(orderedGroups.map(({ group }) => [group, []]));
  directory.forEach((node, at) => members.get(mainGroup(node))?.push(discs[at]));
  const median = (own, axis) => own.map((disc) => disc[axis]).sort((a, b) => a - b)[own.length >> 1];
  const largestFirst = [...members].filter(([, own]) => own.length > 0).sort(([, a], [, b]) => b.length - a.length);
  const heading = ([group, own]) => {
    const top = least(own.map(({ y, radius }) => y - radius));
    const bottom = greatest(own.map(({ y, radius }) => y + radius));
    // A label would hide a small group, so it goes above.
    const y = bottom - top < 2 * FONT_SIZE ? top - FONT_SIZE + 2 : median(own, "y");
    return { name: axisName(group), border: colour(group), x: median(own, "x"), y };
  };
  return largestFirst.slice(0, MOST_LABELS).map(heading);
}

const rimKey = { more: hasTwoModes ? [{ name: "dark rim: targets", fill: "#fff", stroke: INK }] : [] };
const directionsNote = data.directed && !hasTwoModes ? " Directions are not drawn." : "";

function nodesFigure() {
  const size = networkSize();
  const links = neighbours.flatMap((later, p) => later.map((q) => [p, q]));
  const discs = placeNodes(directory, links, size).map((disc, at) => {
    const node = directory[at];
    const about = () => `${node.name}: ${counted(node.links, "link")} · ${sharesInWords(node)}`;
    return { ...disc, mark: pie(node, disc), name: node.name, about, isIn: (group) => belongsTo(group, node) };
  });
  const isNamed = discs.length <= FEW_NODES;
  const headings = data.groupCount > FEW_GROUPS && !isNamed ? groupHeadings(discs) : [];
  const label = "The network, with each node as a pie of its shares";
  const { drawing, tools } = viewer({ label, noun: "node", size, discs, lines: linkLines(links, discs, size), headings, isNamed });

  const placed = discs.length > MOST_FREE_NODES ? " Nodes are gathered by main group, with the mixed ones at the rim." : "";
  const headed = headings.length ? " Boxed labels name the groups." : "";
  const steps = data.timeline ? " All steps are pooled." : "";
  const caption = `Each node is a pie of its shares; larger ones have more links.${placed}${headed}${directionsNote}${steps}`;
  return figure("The network", withGroupLegend(drawing, allGroups, rimKey), caption, { wide: isNetworkWide, tools });
}

function groupsFigure() {
  const COVER = 0.16;
  const { groups, lines, linesEach, stride } = data.groupNetwork;
  const size = networkSize();
  const discs = placeGroups(groups, lines, COVER, size).map((disc, at) => {
    const group = groups[at];
    const mark = circle(disc, { fill: colour(group), ...rim(group, disc.radius), ...opensGroup(group) });
    const about = () => `Group ${groupName(group)}: ${counted(groupSize(group), "node")}. Click it to list them.`;
    return { ...disc, mark, fill: colour(group), name: groupName(group), about, isIn: (other) => other === group };
  });

  const most = greatest(lines.map(([, , links]) => links));
  const thickest = clamp(size.width / 10 / Math.sqrt(groups.length), 2, 10);
  const inLinks = (links) => (stride > 1 ? `about ${number(links, 2)} links` : counted(links, "link"));
  const line = ([p, q, links]) => {
    const look = { d: `M${coordinates(discs[p])}L${coordinates(discs[q])}`, stroke: LINK_COLOUR, "stroke-opacity": 0.4 };
    const about = tip(`${discs[p].name} and ${discs[q].name}: ${inLinks(links)}`);
    return { mark: svg("path", look, about), width: Math.max(0.5, (thickest * links) / most) };
  };
  const label = "The groups as a network";
  const { drawing, tools } = viewer({ label, noun: "group", size, discs, lines: lines.map(line), isNamed: groups.length <= MOST_LABELS });

  const caption = [
    "The network is too large to draw node by node. A disc's area shows its group's nodes",
    lines.length ? `, and a line's width the links between two groups, up to ${inLinks(most)}.` : ".",
    linesEach && lines.length ? ` Only each group's ${linesEach} strongest ties are drawn.` : "",
    groups.length < orderedGroups.filter(({ size }) => size > 0).length ? ` These are the ${count(groups.length)} largest groups.` : "",
    directionsNote,
  ];
  return figure(label, withGroupLegend(drawing, groups, rimKey), caption.join(""), { wide: isNetworkWide, tools });
}

const networkFigure = () => (neighbours ? nodesFigure() : groupsFigure());
