// The dialog in which a box is drawn on a recording, and its likes are sought.

import { $, counted, icon } from "./dom.js";
import { on, post } from "./link.js";
import { play, stop } from "./player.js";
import { guardName } from "./question.js";
import { axes, clock, outline, ticks } from "./scale.js";
import { lookAnew, open } from "./table.js";

const EDGES = ["start", "end", "low", "high"];
const SECONDS = [0.005, 60]; // the least and the most that are shown
const HERTZ = [20, 500_000]; // likewise, at the top

const [dialog, sheet] = [$("search"), $("sheet")];
const fields = dialog.querySelector("form").elements;
let card, view, corner;
let isWaiting = false;

const box = () => Object.fromEntries(EDGES.map((edge) => [edge, fields[edge].valueAsNumber]));
const say = (text) => ($("search-state").textContent = text);

/** On a card, or on a moment of a day, which has no box. */
export function openSearch(given) {
  const isCard = "onset" in given;
  [card, view] = [given, { ...given.view, low: 0, high: (isCard ? 1.5 : 1) * given.view.high }];
  if (isCard) setBox({ start: card.onset, end: card.offset, low: card.low_hz ?? 0, high: card.high_hz || view.high });
  else for (const edge of EDGES) fields[edge].value = "";
  fields.sound.value = "";
  say("");
  move(0, isCard ? 3 : 1);
  dialog.showModal();
}

function setBox(edges) {
  for (const edge of EDGES) fields[edge].value = Number(edges[edge].toFixed(edge === "low" || edge === "high" ? 1 : 5));
  drawBox();
}

function drawBox() {
  sheet.querySelector(".box").hidden = Object.values(box()).some(Number.isNaN);
  outline(sheet, view, box());
}

function drawAxes() {
  const across = ticks(view.start, view.end, innerWidth < 640 ? 4 : 9).map(([share, value]) => [share, `${value} s`]);
  const up = ticks(view.low, view.high, 6).map(([share, value]) => [share, view.high > 2000 ? `${value / 1000} kHz` : `${value} Hz`]);
  axes(sheet.parentElement, across, up);
}

/** By a share of what is shown, and by a factor in its length. */
function move(shift, zoom) {
  const length = view.end - view.start;
  const next = Math.min(SECONDS[1] - 1e-6, Math.max(SECONDS[0], zoom * length));
  view.start = Math.max(0, view.start + shift * length + (length - next) / 2);
  view.end = view.start + next;
  sheet.firstChild.src = `${card.path}/picture?${new URLSearchParams(view)}`;
  $("search-file").textContent = `${card.file} from ${clock(view.start)}`;
  drawBox();
  drawAxes();
  stop();
}

function pointOf({ clientX, clientY }) {
  const { left, bottom, width, height } = sheet.getBoundingClientRect();
  const [x, y] = [(clientX - left) / width, (bottom - clientY) / height].map((share) => Math.min(1, Math.max(0, share)));
  return [view.start + x * (view.end - view.start), view.low + y * (view.high - view.low)];
}

sheet.onpointerdown = (event) => {
  corner = pointOf(event);
  sheet.setPointerCapture(event.pointerId);
};
sheet.onpointermove = (event) => {
  if (!corner) return;
  const [[start, end], [low, high]] = pointOf(event).map((value, axis) => [value, corner[axis]].sort((a, b) => a - b));
  setBox({ start, end, low, high });
};
sheet.onpointerup = sheet.onpointercancel = () => (corner = null);
sheet.firstChild.onerror = () => say("The recording ends before this, or cannot be read.");
sheet.firstChild.onload = () => isWaiting || say("");

fields.back.onclick = () => move(-0.7, 1);
fields.forth.onclick = () => move(0.7, 1);
fields.closer.onclick = () => move(0, 0.5);
fields.wider.onclick = () => move(0, 2);
for (const [button, factor] of [[fields.higher, 1.5], [fields.lower, 1 / 1.5]]) {
  button.onclick = () => {
    view.high = Math.min(HERTZ[1], Math.max(HERTZ[0], factor * view.high));
    move(0, 1);
  };
}
fields.hear.prepend(icon("play"));
fields.hear.onclick = () => play(fields.hear, `${card.path}/audio?${new URLSearchParams(view)}`);
fields.cancel.onclick = () => dialog.close();
for (const edge of EDGES) fields[edge].oninput = drawBox;
guardName(fields.sound);

function wait(isOn) {
  fields.yes.disabled = isWaiting = isOn;
}

dialog.onclose = () => {
  stop();
  if (isWaiting) post("/search/cancel").catch(() => {});
  wait(false);
};
dialog.onsubmit = async (event) => {
  event.preventDefault();
  try {
    await post(`${card.path}/search`, { ...box(), name: fields.sound.value.trim() });
    wait(true);
    lookAnew();
  } catch (error) {
    say(error.message);
  }
};

on("status", ({ search }) => {
  if (!isWaiting || !search) return;
  say(search.error ?? `Searched ${search.done} of ${counted(search.files, "recording")}…`);
  if (search.is_running) return;
  wait(false);
  if (search.table === undefined) return;
  dialog.close();
  open(search.table, "best").then(() => $("detections").scrollIntoView());
});
