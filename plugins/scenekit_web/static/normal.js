// What is normal: the trend of departures, and the sound that it is measured against.

import { isHearing } from "./alerts.js";
import { $, button, fill, h } from "./dom.js";
import { openNormalLesson } from "./lesson.js";
import { get, latest, on } from "./link.js";
import { confirmChange } from "./question.js";
import { UNDOING, slider, takeButton } from "./sounds.js";
import { drawTrend } from "./trend.js";

const SPANS = { "10 minutes": 600, Hour: 3600, Day: 86_400, Week: 604_800, "8 weeks": 4_838_400 };
const LONGEST_WAIT_MS = 60_000; // between two readings of the trend

let span = SPANS[localStorage.trendSpan] ?? SPANS["10 minutes"];
let trend = null;
let due = 0;

async function load() {
  if (!latest.sounds?.normal || Date.now() < due) return;
  const seconds = span;
  due = Date.now() + Math.min(LONGEST_WAIT_MS, seconds * 2);
  const answer = await get("/trend", { seconds }).catch(() => null); // the banner tells of that
  if (answer && seconds === span) trend = { ...answer, seconds };
  draw();
}

function draw() {
  if (trend && !$("watching").hidden) drawTrend($("trend"), trend);
}

function tellDeparture() {
  const now = isHearing() && latest.departure !== undefined ? `Departure now ${latest.departure.toFixed(2)}. ` : "";
  $("departure").textContent = latest.sounds?.normal ? `${now}The limit is 1.` : "";
}

function length(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} minutes` : `${Math.round(seconds / 3600)} hours`;
}

function row({ takes, sensitivity }) {
  const taught = length(takes.reduce((sum, take) => sum + (take.stands_for || take.seconds), 0));
  const facts = `${taught} taught · ${sensitivity ? `sensitivity ${sensitivity}` : "never reported"}`;
  const words = { title: "Forget the normal sound?", text: UNDOING, verb: "Forget" };
  const forget = () => confirmChange(words, "Forgetting the normal sound", "/normal/forget");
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
on("sounds", ({ normal }) => {
  $("watching").hidden = !normal;
  $("normal-offer").hidden = Boolean(normal);
  $("machine").classList.toggle("watching", Boolean(normal));
  $("teach-normal").textContent = normal ? "Add normal sound" : "Teach what is normal";
  fill($("normal-takes"), normal ? [normal] : [], () => "", row);
  tellDeparture();
  load();
});
on("pulse", load);
on("departure", tellDeparture);
on("source", tellDeparture);
new ResizeObserver(draw).observe($("trend"));
