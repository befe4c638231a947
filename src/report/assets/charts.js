// Line and bar charts: the objective, the score of each K, and the sizes of the groups.

// `marks` draws the data, given the functions that place a value along each axis. `xNames` stand in for the ticks, from 1.
function chart({ xs, ys, xLabel, yLabel, height = 240, logarithmic = false, xNames }, marks) {
  const range = (values) => [Math.min(...values), Math.max(...values)];
  const [[xLow, xHigh], [yLow, yHigh]] = [range(xs), range(ys)];
  const yTicks = roundTicks(yLow, yHigh, false);
  const left = 26 + widest(yTicks.map(([, label]) => label));
  const [right, top, bottom] = [410, 10, height - 42];
  const warp = logarithmic ? Math.log : (value) => value;
  const along = (value, low, high) => (high > low ? (value - low) / (high - low) : 0.5);
  const x = (value) => left + 10 + (right - left - 20) * along(warp(value), warp(xLow), warp(xHigh));
  const y = (value) => bottom - 6 - (bottom - top - 12) * along(value, yLow, yHigh);
  const doublings = Array.from({ length: 20 }, (_, power) => 2 ** power).filter((value) => value >= xLow && value <= xHigh);
  const valueTicks = logarithmic ? doublings.map((value) => [value, count(value)]) : roundTicks(xLow, xHigh, true);
  const xTicks = xNames?.map((name, at) => [at + 1, name]) ?? valueTicks;
  return picture(
    WIDTH, height, `${yLabel} against ${xLabel}`,
    yTicks.map(([value, label]) => [
      svg("path", { d: `M${left} ${y(value)}H${right}`, ...GRID }),
      text(left - 5, y(value), label, "end"),
    ]),
    xTicks.map(([value, label]) => text(x(value), bottom + 12, label)),
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, ...FRAME }),
    text((left + right) / 2, bottom + 32, xLabel), turned(6, (top + bottom) / 2, yLabel), marks(x, y),
  );
}

const LINE = { fill: "none", stroke: "#0072b2", "stroke-width": 2, "stroke-linejoin": "round" };

function traceFigure() {
  const { points, step, objective, caption } = data.trace;
  const axes = { xs: points.map(([at]) => at), ys: points.map(([, value]) => value), xLabel: step, yLabel: objective };
  const marks = (x, y) => [
    svg("polyline", { points: points.map(([at, value]) => [x(at), y(value)]).join(" "), ...LINE }),
    points.length < 30 && points.map(([at, value]) => svg("circle", { cx: x(at), cy: y(value), r: 2.5, fill: LINE.stroke })),
  ];
  return figure("Convergence", chart(axes, marks), caption);
}

function selectionFigure() {
  const { scores, criterion } = data.selection;
  const xs = scores.map(({ groups }) => groups);
  const ys = scores.flatMap(({ score, spread }) => [score - (spread ?? 0), score + (spread ?? 0)]);
  const mark = (x, y) => ({ groups, score, spread }) => {
    const chosen = groups === data.groupCount;
    const dot = { cx: x(groups), cy: y(score), r: chosen ? 6 : 3.5, fill: chosen ? "#d55e00" : LINE.stroke };
    return [
      spread > 0 && svg("path", { d: `M${x(groups)} ${y(score - spread)}V${y(score + spread)}`, ...LINE, "stroke-width": 1 }),
      svg("circle", dot, tip(`${counted(groups, "group")}: ${number(score, 6)}`)),
    ];
  };
  const axes = { xs, ys, xLabel: hasTwoModes ? "Groups of both kinds" : "Number of groups, K", yLabel: criterion, logarithmic: xs.at(-1) > 16 * xs[0] };
  const marks = (x, y) => [
    svg("polyline", { points: scores.map(({ groups, score }) => [x(groups), y(score)]).join(" "), ...LINE }),
    scores.flatMap(mark(x, y)),
  ];
  const bars = scores.some(({ spread }) => spread > 0) ? " Bars show the standard deviation over folds." : "";
  return figure("Choice of K", chart(axes, marks), `Higher is better; the large dot is the number chosen.${bars}`);
}

function sizesFigure() {
  const sizes = orderedGroups.toSorted((a, b) => b.size - a.size);
  const names = sizes.map(({ group }) => axisName(group));
  const isNamed = (widest(names) + 4) * names.length < 0.8 * WIDTH;
  const xLabel = isNamed ? "Group" : "Rank of the group, by size";
  const axes = { xs: [0.5, sizes.length + 0.5], ys: [0, sizes[0].size], xLabel, yLabel: "Nodes", height: WIDTH, xNames: isNamed ? names : null };
  const every = Math.ceil(sizes.length / 400);
  const marks = (x, y) => sizes.map(({ size, group }, rank) => {
    const width = (x(every) - x(0)) * (sizes.length > 100 ? 1.1 : 0.85);
    const box = { x: x(rank + 1) - width / 2, y: y(size), width, height: y(0) - y(size), fill: colour(group), ...opensGroup(group) };
    return rank % every === 0 && svg("rect", box, tip(`Group ${groupName(group)}: ${counted(size, "node")}`));
  });
  const drawing = (isNamed ? withCutNames : withGroupLegend)(chart(axes, marks), sizes.map(({ group }) => group));
  return figure("Sizes of the groups", drawing, "A node counts toward the group of its largest share.");
}
