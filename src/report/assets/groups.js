// The groups' names, sizes, colours and order, and how a node's shares in them are shown.

// Related groups are neighbours in this order. Of very many groups, the smallest are not here.
const orderedGroups = data.groups.map(([group, name, size, offset], place) => ({ group, name, size, offset, place }));
const groupsByNumber = new Map(orderedGroups.map((entry) => [entry.group, entry]));
const isReordered = orderedGroups.some(({ group }, place) => place > 0 && group < orderedGroups[place - 1].group);
const orderNote = isReordered ? " Related groups are neighbours." : "";

const groupName = (group) => groupsByNumber.get(group)?.name ?? `no. ${group + 1}`;
const groupSize = (group) => groupsByNumber.get(group)?.size ?? 0;
const mainGroup = (node) => node.shares[0][0];

// No colour is used twice: the groups past the palette are all grey.
const hasColour = (group) => group < data.palette.length;
const colour = (group) => data.palette[group] ?? data.uncoloured;

const hasTwoModes = data.targets > 0;
const isOfTargets = (group) => group >= data.sourceGroups;
const nodesLike = (group) => (isOfTargets(group) ? data.targets : data.nodes - data.targets);

// Spread into an element's attributes, so that a click on it lists the group's members.
const opensGroup = (group) => (groupsByNumber.has(group) ? { "data-group": group } : {});
const swatch = (group) => html("span", { class: "swatch", style: `background:${colour(group)}` });
const groupButton = (group) =>
  html("button", { type: "button", class: "link", title: "List the members", ...opensGroup(group) }, swatch(group), groupName(group));

function sharesInWords(node) {
  const interval = (ends) => (ends ? ` (${percent(ends[0])} to ${percent(ends[1])})` : "");
  const words = ([group, share], at) => `${percent(share)}${interval(node.intervals?.[at])} group ${groupName(group)}`;
  return node.shares.map(words).join(" · ");
}

function nodeTable(nodes, ...more) {
  const part = ([group, share]) => html("span", { style: `width:${100 * share}%;background:${colour(group)}` });
  const shares = (node) => [html("div", { class: "bar" }, node.shares.map(part)), html("div", { class: "help" }, sharesInWords(node))];
  const heading = nodes.some((node) => node.intervals) ? "Shares, with 95% credible intervals" : "Shares";
  const columns = [["Node", "name", (node) => node.name], ["Links", "number", (node) => count(node.links)]];
  return table([...columns, ...more, [heading, "", shares]], nodes);
}
