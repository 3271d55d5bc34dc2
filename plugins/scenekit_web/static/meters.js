// The input's level, and each sound's best score of the last seconds.

import { isHearing } from "./alerts.js";
import { $, fill, h } from "./dom.js";
import { latest, on } from "./link.js";

const HELD_SECONDS = 3;
const MOST_SCORES = 6;
const QUIETEST_DECIBELS = -70;
const REDRAW_MS = 200;

let recent = [];

on("block", (block) => {
  recent = [...recent.filter(({ end }) => end > block.end - HELD_SECONDS && end <= block.end), block];
});

setInterval(() => {
  const blocks = isHearing() ? recent : [];
  const best = new Map([...(latest.sounds?.items ?? []).map(({ name }) => [name, 0]), ["unknown", 0]]);
  for (const [name, score] of blocks.flatMap(({ scores }) => scores)) {
    if (score > best.get(name)) best.set(name, score);
  }
  const top = [...best].sort((a, b) => b[1] - a[1]).slice(0, MOST_SCORES);
  const scores = [...best].filter(([name]) => top.some(([other]) => other === name));
  fill($("scores"), scores, ([name]) => name, ([name, score]) => meter(name, score, score.toFixed(2)));

  const decibels = Math.round(20 * Math.log10(Math.max(0, ...blocks.slice(-3).map(({ peak }) => peak))));
  const level = [1 - decibels / QUIETEST_DECIBELS, isFinite(decibels) ? `${decibels} dB`.replace("-", "−") : "none"];
  fill($("level"), [level], () => "", ([share, text]) => meter("Input level", share, text));
}, REDRAW_MS);

function meter(name, share, text) {
  const bar = h("span");
  bar.style.width = `${100 * Math.min(1, Math.max(0, share))}%`;
  return h("li.meter", {}, h("span.name", { title: name }, name), h("span.value", {}, text), h("span.bar", {}, bar));
}
