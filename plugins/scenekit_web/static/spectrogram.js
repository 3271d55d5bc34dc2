// The chosen source's scrolling spectrogram, with a bracket and a name on each event.

import { $ } from "./dom.js";
import { latest, on } from "./link.js";
import { chosen, sourceOf } from "./sources.js";

const KEPT_SECONDS = 30;
const PIXELS_A_SECOND = 24; // at least
const [LEFT, BOTTOM, LANE] = [38, 22, 26]; // the margins for the axes, and the height of a name
const [DARK, FAINT] = ["#0b1020", "#9aa7bd"];
const COLOURS = { known: "#ffd34d", novel: "#d0bcff", abnormal: "#ffab91", everyday: "#c5ced9" };
const SHADES = [DARK, "#15295c", "#14668f", "#1fb0a5", "#a6ecb0", "#ffffff"];

const canvas = $("spectrogram");
const palette = makePalette();
let [events, isDue] = [new Map(), false];
let [strip, stripEnd] = [null, 0]; // a pixel for each frame and band, and the time of its right edge
let last = null; // the latest block in the strip

on("connected", (isConnected) => {
  if (isConnected) [events, strip] = [new Map(), null];
});
on("chosen", redraw);
on("block", (block) => {
  for (const [id, { offset, source }] of events) {
    if ((source ?? "") === block.source && (offset ?? Infinity) < block.end - KEPT_SECONDS) events.delete(id);
  }
  if (block.source === chosen()) redraw();
});
on("event", (event) => {
  events.set(event.id, event);
  redraw();
});
on("scale", redraw);
new ResizeObserver(redraw).observe(canvas);

function redraw() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function draw() {
  isDue = false;
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  if (!latest.scale) return;
  const { blocks } = sourceOf();
  if (!blocks.includes(last)) strip = null;
  for (const block of blocks.slice(blocks.indexOf(last) + 1)) extend(block, latest.scale);
  last = blocks.at(-1);
  const pen = canvas.getContext("2d");
  const perSecond = Math.max(PIXELS_A_SECOND, (width - LEFT) / KEPT_SECONDS);
  const x = (seconds) => width - (stripEnd - seconds) * perSecond;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";
  if (strip) pen.drawImage(strip, x(stripEnd - KEPT_SECONDS), 0, KEPT_SECONDS * perSecond, height - BOTTOM);
  drawEvents(pen, x, width, height - BOTTOM);
  drawAxes(pen, perSecond, width, height - BOTTOM);
}

function extend({ end, columns }, { hertz, seconds }) {
  const [bytes, rows] = [atob(columns), hertz.length];
  const count = bytes.length / rows;
  strip ??= Object.assign(document.createElement("canvas"), { width: KEPT_SECONDS / seconds, height: rows });
  const pen = strip.getContext("2d");
  pen.globalCompositeOperation = "copy";
  pen.drawImage(strip, -Math.round((end - stripEnd) / seconds), 0);
  stripEnd = end;
  if (!count) return;
  const image = new ImageData(count, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < bytes.length; i++) {
    pixels[(rows - 1 - (i % rows)) * count + Math.floor(i / rows)] = palette[bytes.charCodeAt(i)];
  }
  pen.putImageData(image, strip.width - count, 0);
}

function drawEvents(pen, x, width, height) {
  const lanes = []; // where the last name in each ends
  pen.font = `600 13px ${getComputedStyle(canvas).fontFamily}`;
  const own = [...events.values()].filter(({ source }) => (source ?? "") === chosen());
  for (const { kind, label, onset, offset } of own.sort((a, b) => a.onset - b.onset)) {
    const [left, right] = [x(onset), Math.min(width, x(offset ?? stripEnd))];
    if (right < LEFT) continue;
    const name = label.replace(/^(.{18}).{2,}/u, "$1…");
    const text = kind === "novel" ? `? ${name}` : name;
    const room = pen.measureText(text).width + 14;
    const start = Math.min(Math.max(left - 1, LEFT), width - room);
    const lane = [...lanes, -Infinity].findIndex((end) => end < start);
    const top = 8 + lane * LANE;
    lanes[lane] = Math.max(right, start + room);
    pen.strokeStyle = pen.fillStyle = COLOURS[kind];
    pen.lineWidth = 1.5;
    pen.setLineDash(kind === "novel" ? [5, 4] : []);
    pen.strokeRect(left, top + 20, right - left, height - top - 21);
    pen.beginPath();
    pen.roundRect(start, top, room, 21, [5, 5, 0, 0]);
    pen.fill();
    pen.fillStyle = DARK;
    pen.fillText(text, start + 7, top + 11);
  }
}

function drawAxes(pen, perSecond, width, height) {
  const { hertz } = latest.scale;
  pen.clearRect(0, 0, LEFT, height + BOTTOM);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.fillStyle = FAINT;
  pen.textAlign = "right";
  for (let mark = 250, below = height + 10; mark < hertz.at(-1); mark *= 2) {
    const y = height * (1 - (hertz.findIndex((band) => band >= mark) + 0.5) / hertz.length);
    if (y > 8 && y < below - 18) pen.fillText(mark < 1000 ? mark : `${mark / 1000}k`, LEFT - 7, (below = y));
  }
  pen.fillText("Hz", LEFT - 7, height + BOTTOM / 2);
  pen.fillText("now", width - 8, height + BOTTOM / 2);
  pen.textAlign = "center";
  for (let ago = 5; width - ago * perSecond > LEFT + 24; ago += 5) {
    pen.fillText(`−${ago} s`, width - ago * perSecond, height + BOTTOM / 2);
  }
}

function makePalette() {
  const pen = Object.assign(document.createElement("canvas"), { width: 256, height: 1 }).getContext("2d");
  pen.fillStyle = pen.createLinearGradient(0, 0, 256, 0);
  SHADES.forEach((shade, i) => pen.fillStyle.addColorStop(i / (SHADES.length - 1), shade));
  pen.fillRect(0, 0, 256, 1);
  return new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
}
