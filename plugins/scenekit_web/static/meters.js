// Each source's level and state, and each sound's best score of the last seconds in the chosen one.

import { $, fill, h, icon } from "./dom.js";
import { latest, on } from "./link.js";
import { STATES, areSeveral, choose, chosen, isHearing, names, reports, sourceOf, stateOf } from "./sources.js";

const HELD_SECONDS = 3;
const MOST_SCORES = 6;
const QUIETEST_DECIBELS = -70;
const REDRAW_MS = 200;

function recent(name) {
  const { blocks } = sourceOf(name);
  return isHearing(name) ? blocks.filter(({ end }) => end > blocks.at(-1).end - HELD_SECONDS) : [];
}

function level(name) {
  const decibels = Math.round(20 * Math.log10(Math.max(0, ...recent(name).slice(-3).map(({ peak }) => peak))));
  return [1 - decibels / QUIETEST_DECIBELS, isFinite(decibels) ? `${decibels} dB`.replace("-", "−") : "none"];
}

function draw() {
  const labels = [...(latest.sounds?.items ?? []).map(({ name }) => name), "unknown"];
  const best = new Map(labels.filter((label) => reports(chosen(), label)).map((label) => [label, 0]));
  for (const [name, score] of recent(chosen()).flatMap(({ scores }) => scores)) {
    if (score > best.get(name)) best.set(name, score);
  }
  const top = [...best].sort((a, b) => b[1] - a[1]).slice(0, MOST_SCORES);
  const scores = [...best].filter(([name]) => top.some(([other]) => other === name));
  fill($("scores"), scores, ([name]) => name, ([name, score]) => meter(name, score, score.toFixed(2)));
  fill($("level"), [level(chosen())], () => "", ([share, text]) => meter("Input level", share, text));

  // A button is made once and then written in, or it could vanish between a press and its release.
  $("sources").hidden = !areSeveral();
  fill($("sources"), areSeveral() ? names() : [], String, sourceButton);
  [...$("sources").children].forEach((button, i) => update(button, names()[i]));
}

function sourceButton(name) {
  const parts = [h("b.name", { title: name }, name), h("span.soft", {}, icon("warning"), h("span")), h("span.value")];
  return h("button.meter", { type: "button", onclick: () => choose(name) }, parts, h("span.bar", {}, h("span")));
}

function update(button, name) {
  const [[share, text], [word, trouble]] = [level(name), STATES[stateOf(name)] ?? STATES.open];
  button.ariaPressed = name === chosen();
  button.classList.toggle("bad", Boolean(trouble));
  button.querySelector(".value").textContent = isHearing(name) ? text : "";
  button.querySelector(".soft span").textContent = word;
  button.querySelector(".bar span").style.width = percent(share);
}

const percent = (share) => `${100 * Math.min(1, Math.max(0, share))}%`;

setInterval(draw, REDRAW_MS);
on("chosen", draw);
on("sources", draw);

function meter(name, share, text) {
  const bar = h("span");
  bar.style.width = percent(share);
  return h("li.meter", {}, h("span.name", { title: name }, name), h("span.value", {}, text), h("span.bar", {}, bar));
}
