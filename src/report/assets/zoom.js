// Zooming and panning a picture. The plain wheel and a single finger are left to scroll the page.

const MOST_ZOOM = 40;
const ZOOM_STEP = 1.6;
// A press that moves less than so many pixels is a click.
const LEAST_DRAG = 4;

// A point (x, y) of the picture is seen at (scale x + left, scale y + top). `onChange` is given that view.
function zoomable(drawing, { width, height }, onChange) {
  const view = { scale: 1, left: 0, top: 0 };
  const set = (scale, left, top) => {
    Object.assign(view, { scale, left: clamp(left, width * (1 - scale), 0), top: clamp(top, height * (1 - scale), 0) });
    onChange(view);
  };
  const zoom = {
    view,
    reset: () => set(1, 0, 0),
    pan: (dx, dy) => set(view.scale, view.left + dx, view.top + dy),
    centre: ({ x, y }, scale) => set(scale, width / 2 - scale * x, height / 2 - scale * y),
    by(factor, { x, y } = { x: width / 2, y: height / 2 }) {
      const scale = clamp(view.scale * factor, 1, MOST_ZOOM);
      const grown = scale / view.scale;
      set(scale, x - grown * (x - view.left), y - grown * (y - view.top));
    },
  };
  followWheel(drawing, zoom);
  followMouse(drawing, zoom);
  followFingers(drawing, zoom);
  followKeys(drawing, zoom, width / 8);
  return zoom;
}

const pointIn = (drawing, { clientX, clientY }) => new DOMPoint(clientX, clientY).matrixTransform(drawing.getScreenCTM().inverse());

// A pinch on a touchpad comes as the wheel with Ctrl.
function followWheel(drawing, zoom) {
  const NOTCH_PIXELS = 50;
  const turn = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const notches = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / NOTCH_PIXELS : event.deltaY;
    zoom.by(ZOOM_STEP ** -clamp(notches, -1, 1), pointIn(drawing, event));
  };
  drawing.addEventListener("wheel", turn, { passive: false });
}

function followMouse(drawing, zoom) {
  let last = null;
  let isDragged = false;
  drawing.addEventListener("pointerdown", (event) => {
    last = event.pointerType !== "touch" && event.button === 0 ? event : null;
    isDragged = false;
  });
  drawing.addEventListener("pointermove", (event) => {
    if (!last || !event.buttons) return;
    if (!isDragged && Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < LEAST_DRAG) return;
    isDragged = true;
    drawing.setPointerCapture(event.pointerId);
    const [from, to] = [last, event].map((at) => pointIn(drawing, at));
    zoom.pan(to.x - from.x, to.y - from.y);
    last = event;
  });
  drawing.addEventListener("pointerup", () => (last = null));
  drawing.addEventListener("click", (event) => isDragged && event.stopImmediatePropagation(), { capture: true });
}

function followFingers(drawing, zoom) {
  let last = null;
  const follow = (event) => {
    if (event.touches.length !== 2) {
      last = null;
      return;
    }
    if (event.cancelable) event.preventDefault();
    const [a, b] = [...event.touches].map((touch) => pointIn(drawing, touch));
    const now = { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, apart: Math.hypot(a.x - b.x, a.y - b.y) || 1 };
    if (last) {
      zoom.by(now.apart / last.apart, last);
      zoom.pan(now.x - last.x, now.y - last.y);
    }
    last = now;
  };
  for (const name of ["touchstart", "touchmove", "touchend", "touchcancel"]) drawing.addEventListener(name, follow, { passive: false });
}

function followKeys(drawing, zoom, step) {
  const closer = () => zoom.by(ZOOM_STEP);
  const zooms = { "+": closer, "=": closer, "-": () => zoom.by(1 / ZOOM_STEP), 0: zoom.reset };
  const pans = { ArrowLeft: [step, 0], ArrowRight: [-step, 0], ArrowUp: [0, step], ArrowDown: [0, -step] };
  drawing.setAttribute("tabindex", 0);
  drawing.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (zooms[event.key]) zooms[event.key]();
    else if (pans[event.key] && zoom.view.scale > 1) zoom.pan(...pans[event.key]);
    else return;
    event.preventDefault();
  });
}
