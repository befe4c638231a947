// A drawn network that the reader can zoom, point at and search.

// More labels than this would cover the drawing, and be slow to place.
const MOST_LABELS = 250;
const LONGEST_LABEL = 30;
const LABEL_SIZE = 11;
// A pointer picks a disc from so far outside it.
const POINTER_REACH = 8;
// A disc that was searched for is enlarged to this radius.
const FOUND_RADIUS = 12;

const fade = (mark, isFaded, opacity) => (isFaded ? mark.setAttribute("opacity", opacity) : mark.removeAttribute("opacity"));

// The scene has:
// - `discs`, each with its `mark`, its `name`, a function `about` it, a function `isIn` of a group, and a `fill` if the
//   name may be written on it;
// - `lines`, each with its `mark` and its `width`, which stays the same at any zoom;
// - `headings`, labels { x, y, name, border } that are always shown.
// Returns the drawing and its tools.
function viewer({ label, noun, size, discs, lines, headings = [], isNamed }) {
  const allLines = svg("g", { fill: "none" }, lines.map(({ mark }) => mark));
  const world = svg("g", { class: "world" }, allLines, discs.map(({ mark }) => mark));
  const labels = svg("g", { class: "labels", "pointer-events": "none" });
  const pointer = svg("g", { class: "pointed", "pointer-events": "none" });
  const drawing = picture(
    size.width, size.height, label,
    svg("clipPath", { id: "network-frame" }, svg("rect", size)),
    svg("g", { "clip-path": "url(#network-frame)" }, world, labels, pointer),
  );
  drawing.classList.add("zoomable");

  const names = html("input", { type: "checkbox", id: "network-names" });
  names.checked = isNamed;
  const hint = `Point at a ${noun} to see it. Zoom with Ctrl and the wheel, or two fingers; drag to move.`;
  const readout = html("p", { id: "network-readout", class: "help screen-only", "aria-live": "polite" }, hint);
  const largestFirst = discs.toSorted((a, b) => b.radius - a.radius);
  let pinned = null;
  let chosenGroup = null;

  const seen = ({ x, y, radius = 0 }) => {
    const { scale, left, top } = zoom.view;
    return { x: scale * x + left, y: scale * y + top, radius: scale * radius };
  };
  const isInView = ({ x, y }) => x >= 0 && x <= size.width && y >= 0 && y <= size.height;
  const isLit = (disc) => chosenGroup === null || disc.isIn(chosenGroup);
  const nameLabel = (place, disc, more) => {
    const { x, y, radius } = seen(disc);
    const name = cut(disc.name, LONGEST_LABEL);
    const isInside = disc.fill && textWidth(name, LABEL_SIZE) < 1.9 * radius && radius > LABEL_SIZE / 2;
    const at = (height, look) => place(name, x, clamp(height, LABEL_SIZE / 2, size.height - LABEL_SIZE / 2), LABEL_SIZE, look);
    return isInside ? at(y, { on: disc.fill }) : at(y - radius - 6, more) ?? at(y + radius + 7, more);
  };

  const drawLabels = () => {
    const place = labeller(size.width);
    const heading = (at) => isInView(seen(at)) && place(at.name, seen(at).x, seen(at).y, LABEL_SIZE, { border: at.border });
    const shown = headings.map(heading);
    const named = names.checked ? largestFirst.filter((disc) => isLit(disc) && isInView(seen(disc))) : [];
    refill(labels, shown, named.slice(0, MOST_LABELS).map((disc) => nameLabel(place, disc)));
  };
  const point = (disc) => {
    readout.textContent = disc ? disc.about() : hint;
    if (!disc || !isInView(seen(disc))) return refill(pointer);
    const { x, y, radius } = seen(disc);
    const ring = svg("circle", { cx: x, cy: y, r: radius + 1.5, fill: "none", stroke: INK, "stroke-width": 2 });
    return refill(pointer, ring, nameLabel(labeller(size.width), disc, { "font-weight": "bold" }));
  };
  const zoom = zoomable(drawing, size, ({ scale, left, top }) => {
    world.setAttribute("transform", `translate(${left} ${top}) scale(${scale})`);
    for (const { mark, width } of lines) mark.setAttribute("stroke-width", width / scale);
    drawLabels();
    point(pinned);
  });

  const discAt = (event) => {
    const { x, y } = pointIn(drawing, event);
    let nearest = null;
    let reach = y <= size.height ? POINTER_REACH : -Infinity;
    for (const disc of discs) {
      const at = seen(disc);
      const distance = Math.hypot(at.x - x, at.y - y) - at.radius;
      if (distance < reach) [nearest, reach] = [disc, distance];
    }
    return nearest;
  };
  drawing.addEventListener("pointermove", (event) => event.buttons || point(discAt(event) ?? pinned));
  drawing.addEventListener("pointerleave", () => point(pinned));
  drawing.addEventListener("click", (event) => event.target.closest(".legend") || point((pinned = discAt(event))));
  names.addEventListener("change", drawLabels);
  document.addEventListener("groupchosen", ({ detail }) => {
    chosenGroup = detail;
    fade(allLines, chosenGroup !== null, 0.4);
    for (const disc of discs) fade(disc.mark, !isLit(disc), 0.15);
    drawLabels();
  });

  const find = finder(discs.map(({ name }) => name));
  const query = html("input", { type: "search", id: "network-query", placeholder: `Find a ${noun}`, "aria-label": `Find a ${noun} in the drawing` });
  query.addEventListener("input", () => {
    pinned = discs[find(query.value)[0]] ?? null;
    if (pinned) zoom.centre(pinned, clamp(FOUND_RADIUS / pinned.radius, 1, MOST_ZOOM));
    else zoom.reset();
    if (!pinned && query.value.trim()) readout.textContent = `No ${noun} has that in its name.`;
  });

  zoom.reset();
  const tools = html(
    "div", { class: "tools screen-only" },
    button("+", () => zoom.by(ZOOM_STEP), { "aria-label": "Zoom in" }),
    button("−", () => zoom.by(1 / ZOOM_STEP), { "aria-label": "Zoom out" }),
    button("Reset", zoom.reset), html("label", {}, names, " Names"), query,
  );
  return { drawing, tools: [tools, readout] };
}
