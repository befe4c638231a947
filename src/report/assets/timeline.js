// The flow between groups from step to step, and the nodes that moved.

function flowFigure() {
  const { steps, allSteps, groups, sizes, flows } = data.timeline;
  const width = pageWidth();
  const [left, top, height, bar, gap] = [24, 6, 300, 10, 4];
  const tallest = Math.max(...sizes.map((bands) => bands.reduce((sum, nodes) => sum + nodes, 0)), 1);
  const scale = (height - gap * groups.length) / tallest;
  const x = (step) => left + ((width - 2 * left - bar) * step) / Math.max(steps.length - 1, 1);
  const fill = (band) => (band < groups.length ? colour(groups[band]) : data.uncoloured);
  const name = (band) => (band < groups.length ? `group ${groupName(groups[band])}` : "the smaller groups");
  const tops = sizes.map((bands) => {
    let y = top;
    return bands.map((nodes) => (y += nodes * scale + gap) - nodes * scale - gap);
  });
  const bars = sizes.map((bands, step) => bands.map((nodes, band) => nodes > 0 && svg(
    "rect", { x: x(step), y: tops[step][band], width: bar, height: nodes * scale, fill: fill(band), ...opensGroup(groups[band]) },
    tip(`${steps[step]}: ${count(nodes)} in ${name(band)}`),
  )));
  const ribbons = flows.map((between, step) => {
    const [leaving, arriving] = [[...tops[step]], [...tops[step + 1]]];
    const [x0, x1] = [x(step) + bar, x(step + 1)];
    const middle = (x0 + x1) / 2;
    return between.map(([from, to, nodes]) => {
      const thick = nodes * scale;
      const [y0, y1] = [(leaving[from] += thick) - thick, (arriving[to] += thick) - thick];
      const d = `M${x0} ${y0}C${middle} ${y0} ${middle} ${y1} ${x1} ${y1}v${thick}C${middle} ${y1 + thick} ${middle} ${y0 + thick} ${x0} ${y0 + thick}Z`;
      return svg("path", { d, fill: fill(from), "fill-opacity": from === to ? 0.2 : 0.75 }, tip(`${count(nodes)} from ${name(from)} to ${name(to)}`));
    });
  });
  const longest = widest(steps.map((step) => cut(step, 19)));
  const upright = longest + 4 > Math.min(x(1) - x(0), 2 * left + bar);
  const label = (step, at) => (upright ? turned(x(at) + bar / 2, top + height + 8, cut(step, 19), "end") : text(x(at) + bar / 2, top + height + 14, step));
  const below = top + height + (upright ? 12 + longest : 24);
  const axes = [text(width / 2, below + 8, "Time"), turned(6, top + height / 2, "Nodes, by group")];
  const drawing = picture(width, below + 18, "The flow between groups", ribbons, bars, steps.map(label), axes);
  const partial = steps.length < allSteps ? ` ${steps.length} of the ${count(allSteps)} steps are drawn.` : "";
  const caption = `A bar for each group at each step. Dark ribbons are nodes that changed group; where there is no ribbon, nodes came or went.${partial}`;
  return figure("The flow between groups", withGroupLegend(drawing, groups, { all: data.groupCount }), caption, { wide: true });
}

function showTimeline() {
  if (!data.timeline) return;
  const { movers, moverCount, smoothness } = data.timeline;
  const stay = ([step, group], at) => [at > 0 && " → ", groupButton(group), ` from time ${step}`];
  const path = ({ stays, moves }) => [...stays.flatMap(stay), moves >= stays.length && " → …"];
  const columns = [["Node", "name", ({ name }) => name], ["Links", "number", ({ links }) => count(links)], ["Groups", "", path]];
  const listed = movers.length < moverCount ? ` The ${movers.length} that moved furthest are listed; timeline.csv has them all.` : "";
  filled(byId("timeline"), {}, [
    help(`A link counts ${percent(smoothness)} as much one step away, which predicted held-out links best. The other sections show each node's mean over time.`),
    figures(flowFigure()),
    html("p", {}, `${count(moverCount)} of the ${count(data.nodes)} nodes changed their main group.${listed}`),
    movers.length > 0 && table(columns, movers),
  ]).hidden = false;
}
