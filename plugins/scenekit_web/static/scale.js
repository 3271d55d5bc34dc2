// Times and frequencies as text, and a box on a picture.

import { h } from "./dom.js";

const figures = (value) => Number(value.toPrecision(2));
const hertz = (value) => (value < 1000 ? `${figures(value)} Hz` : `${figures(value / 1000)} kHz`);
const length = (seconds) => (seconds < 1 ? `${figures(1000 * seconds)} ms` : `${figures(seconds)} s`);

export function clock(seconds) {
  const tenths = Math.floor(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

/** Label a picture of `view`, and lay its box over `box`. Each has a start, an end, a low and a high. */
export function frame(picture, view, box) {
  const share = (value, from, to) => `${100 * Math.min(1, Math.max(0, (value - from) / (to - from)))}%`;
  Object.assign(picture.querySelector(".box").style, {
    left: share(box.start, view.start, view.end),
    right: share(box.end, view.end, view.start),
    bottom: share(box.low ?? 0, view.low, view.high),
    top: share(box.high || Infinity, view.high, view.low),
  });
  for (const tick of picture.querySelectorAll(".tick")) tick.remove();
  picture.append(
    h("span.tick.top", {}, hertz(view.high)),
    h("span.tick.bottom", {}, hertz(view.low)),
    h("span.tick.span", {}, length(view.end - view.start)),
  );
}
