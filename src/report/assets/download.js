// A figure, with a button that saves its picture as a file of its own.

// Labels at a picture's edge reach a little past it.
const FILE_MARGIN = 12;
// Even as references, XML cannot hold these.
const NOT_IN_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

function standAlone(drawing, title, caption) {
  const { width, height } = drawing.viewBox.baseVal;
  const box = { x: -FILE_MARGIN, y: -FILE_MARGIN, width: width + 2 * FILE_MARGIN, height: height + 2 * FILE_MARGIN };
  const file = drawing.cloneNode(true);
  for (const name of ["tabindex", "class"]) file.removeAttribute(name);
  filled(file, { viewBox: Object.values(box).join(" "), width: box.width, height: box.height, role: "img" }, []);
  file.prepend(tip(title), svg("desc", {}, caption), svg("rect", { ...box, fill: "#fff" }));

  const spelledOut = (character) => `\\u{${character.codePointAt(0).toString(16)}}`;
  const markup = new XMLSerializer().serializeToString(file).replace(NOT_IN_XML, spelledOut);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${markup}\n`;
}

function download(drawing, title, caption) {
  // Long enough for any browser to have read the file.
  const KEPT_MILLISECONDS = 60_000;
  const words = title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["figure"];
  const href = URL.createObjectURL(new Blob([standAlone(drawing, title, caption)], { type: "image/svg+xml" }));
  html("a", { href, download: `${[...words.join("-")].slice(0, 60).join("")}.svg` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MILLISECONDS);
}

// `tools` come between the picture and the caption.
function figure(title, drawing, caption, { wide = false, tools = [] } = {}) {
  const save = button("↓ SVG", () => download(drawing, title, caption), {
    class: "download screen-only",
    "aria-label": `Download as SVG: ${title}`,
    title: "Download as SVG",
  });
  const head = html("div", { class: "head" }, html("h3", {}, title), save);
  return html("figure", wide ? { class: "wide" } : {}, head, drawing, tools, html("figcaption", {}, caption));
}
