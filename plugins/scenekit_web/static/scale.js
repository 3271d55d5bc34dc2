// Times and frequencies as text, a box on a picture, and axes beside it.

import { h } from "./dom.js";

const figures = (value) => Number(value.toPrecision(2));
export const hertz = (value) => (value < 1000 ? `${figures(value)} Hz` : `${figures(value / 1000)} kHz`);
export const length = (seconds) => (seconds < 1 ? `${figures(1000 * seconds)} ms` : `${figures(seconds)} s`);

export function clock(seconds) {
  const tenths = Math.floor(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

/** Lay a picture's box over `box`. That and the picture's `view` each have a start, an end, a low and a high. */
export function outline(picture, view, box) {
  const share = (value, from, to) => `${100 * Math.min(1, Math.max(0, (value - from) / (to - from)))}%`;
  Object.assign(picture.querySelector(".box").style, {
    left: share(box.start, view.start, view.end),
    right: share(box.end, view.end, view.start),
    bottom: share(box.low ?? 0, view.low, view.high),
    top: share(box.high || Infinity, view.high, view.low),
  });
}

/** A row's small picture, with its box and its scale. */
export function thumbnail({ path, view, onset, offset, low_hz, high_hz, label }) {
  const image = h("img", { src: `${path}/picture?${new URLSearchParams({ label })}`, alt: "" }); // the label sets its scale
  const picture = h("span.picture", {}, image, h("span.box"));
  outline(picture, view, { start: onset, end: offset, low: low_hz, high: high_hz });
  image.onerror = () => picture.replaceChildren(h("span.tick.top", {}, "The recording cannot be read."));
  picture.append(
    h("span.tick.top", {}, hertz(view.high)),
    h("span.tick.bottom", {}, hertz(view.low)),
    h("span.tick.span", {}, length(view.end - view.start)),
  );
  return picture;
}

/** At most so many round values between two, each as [its share of the way, the value]. */
export function ticks(from, to, most) {
  const power = 10 ** Math.floor(Math.log10((to - from) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (to - from) / (power * factor) <= most);
  const values = [];
  for (let count = Math.ceil(from / step); count * step <= to; count++) values.push(Number((count * step).toPrecision(12)));
  return values.map((value) => [(value - from) / (to - from), value]);
}

/** Label the bottom and the left of an element. Each label is [its share of the way, its text]. */
export function axes(element, across, up = []) {
  for (const old of element.querySelectorAll(".axis")) old.remove();
  for (const [name, side, labels] of [["across", "left", across], ["up", "bottom", up]]) {
    for (const [share, text] of labels) element.appendChild(h(`span.axis.${name}`, {}, text)).style[side] = `${100 * share}%`;
  }
}
