// What is normal: the trend of departures, and the sound that it is measured against.

import { $, button, fill, h } from "./dom.js";
import { openNormalLesson } from "./lesson.js";
import { get, latest, on } from "./link.js";
import { confirmChange } from "./question.js";
import { UNDOING, slider, takeButton } from "./sounds.js";
import { areSeveral, chosen, isHearing, sourceOf } from "./sources.js";
import { drawTrend } from "./trend.js";

const SPANS = { "10 minutes": 600, Hour: 3600, Day: 86_400, Week: 604_800, "8 weeks": 4_838_400 };
const LONGEST_WAIT_MS = 60_000; // between two readings of the trend

let span = SPANS[localStorage.trendSpan] ?? SPANS["10 minutes"];
let trend = null;
let due = 0;

/** The normal sound that the chosen source is measured against, if there is any. */
function own() {
  const { takes = [], sensitivity } = latest.sounds?.normal ?? {};
  const at = (name) => takes.filter(({ place }) => place === name);
  const kept = !chosen() ? takes : at(chosen()).length || areSeveral() ? at(chosen()) : at(null);
  return kept.length ? { takes: kept, sensitivity, source: chosen() } : null;
}

async function load() {
  if (!own() || !latest.sources || Date.now() < due) return;
  const [seconds, source] = [span, chosen()];
  due = Date.now() + Math.min(LONGEST_WAIT_MS, seconds * 2);
  const answer = await get("/trend", { seconds, source }).catch(() => null); // the banner tells of that
  if (answer && seconds === span && source === chosen()) trend = { ...answer, seconds };
  draw();
}

function draw() {
  if (trend && !$("watching").hidden) drawTrend($("trend"), trend);
}

function tellDeparture() {
  const { departure } = sourceOf();
  const now = isHearing() && departure !== undefined ? `Departure now ${departure.toFixed(2)}. ` : "";
  $("departure").textContent = own() ? `${now}The limit is 1.` : "";
}

function length(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} minutes` : `${Math.round(seconds / 3600)} hours`;
}

function row({ takes, sensitivity, source }) {
  const taught = length(takes.reduce((sum, take) => sum + (take.stands_for || take.seconds), 0));
  const facts = `${taught} taught · ${sensitivity ? `sensitivity ${sensitivity}` : "never reported"}`;
  const words = { title: "Forget the normal sound?", text: UNDOING, verb: "Forget" };
  const forget = () => confirmChange(words, "Forgetting the normal sound", "/normal/forget", { source });
  return h(
    "details",
    { open: $("normal-takes").querySelector("details")?.open ?? false },
    h("summary", {}, h("div.what", {}, h("b", {}, "Normal sound"), h("p.soft", {}, facts))),
    h("div.clips.scrolled", {}, takes.map(takeButton)),
    slider("abnormal", sensitivity),
    h("div.actions", {}, button("Forget", "the normal sound", forget)),
  );
}

$("spans").append(
  ...Object.entries(SPANS).map(([name, seconds]) => {
    function onchange() {
      [span, due, localStorage.trendSpan] = [seconds, 0, name];
      load();
    }

    return h("label", {}, h("input", { type: "radio", name: "span", checked: seconds === span, onchange }), name);
  }),
);
$("teach-normal").onclick = () => openNormalLesson();

function show() {
  const normal = own();
  $("machine-title").textContent = areSeveral() ? `Trend in ${chosen()}` : "Trend";
  $("watching").hidden = !normal;
  $("normal-offer").hidden = Boolean(normal);
  $("machine").classList.toggle("watching", Boolean(normal));
  $("teach-normal").textContent = normal ? "Add normal sound" : "Teach what is normal";
  fill($("normal-takes"), normal ? [normal] : [], () => "", row);
  tellDeparture();
  load();
}

on("sounds", show);
on("sources", show);
on("chosen", () => {
  due = 0;
  trend &&= { ...trend, points: [] };
  draw();
  show();
});
on("pulse", load);
on("departure", tellDeparture);
on("source", tellDeparture);
new ResizeObserver(draw).observe($("trend"));
