// A sound's precision against the least score, and the sensitivity that gives a wanted one.

import { $, counted } from "./dom.js";
import { complain } from "./jobs.js";
import { get, latest, on, post } from "./link.js";
import { offer, path } from "./table.js";

const MARGIN = { left: 44, right: 54, top: 14, bottom: 38 };

const { precision, set } = $("wish").elements;
let facts = { curve: [], missed: [], right: [], wrong: [] };

/** The least score from which the precision is enough, as [score, precision, sensitivity]. */
const answer = () => facts.curve.find(([, share]) => 100 * share >= precision.valueAsNumber);

async function load() {
  facts = await get(path("/precision"), { sound: $("curve-sound").value }).catch(() => facts);
  draw();
}

function advice() {
  const { curve, right, wrong, sensitivity } = facts;
  const marks = `${right.length} right and ${wrong.length} wrong`;
  if (!curve.length) return `Mark five of this sound’s rows right or wrong to see its precision. So far: ${marks}.`;
  const now = sensitivity === null ? "The dictionary does not have this sound." : `It is ${sensitivity} now.`;
  if (!answer()) return `By ${marks}, no threshold gives ${precision.value}%. Mark more rows, or ask for less.`;
  const [score, share, needed] = answer();
  return `By ${marks}, about ${Math.round(100 * share)}% are right from a score of ${score.toFixed(2)} up. That takes a sensitivity of ${needed}. ${now}${missing(score)}`;
}

function missing(score) {
  const [, calls] = facts.missed.find(([level]) => level === score) ?? [];
  if (calls === undefined || !latest.status) return "";
  const heard = Math.max(1, Math.round(100 * latest.status.share_sought));
  return ` At least ${counted(Math.round(calls), "call")} or so would be missed, by the near misses in ${heard}% of the recordings.`;
}

function draw() {
  $("advice").textContent = advice();
  set.disabled = !answer() || facts.sensitivity === null;

  const canvas = $("curve");
  const [pen, { clientWidth: width, clientHeight: height }] = [canvas.getContext("2d"), canvas];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  const least = Math.min(0.5, Math.floor(10 * (facts.curve[0]?.[0] ?? 1)) / 10);
  const x = (score) => MARGIN.left + ((score - least) / (1 - least)) * (width - MARGIN.left - MARGIN.right);
  const y = (share) => MARGIN.top + (1 - share) * (height - MARGIN.top - MARGIN.bottom);
  const style = getComputedStyle($("advice"));
  const line = (points, colour, thickness, dashes = []) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness }).setLineDash(dashes);
    pen.beginPath();
    for (const [score, share] of points) pen.lineTo(x(score), y(share));
    pen.stroke();
  };

  Object.assign(pen, { font: "12px system-ui", fillStyle: style.color, textAlign: "right", textBaseline: "middle" });
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    line([[least, share], [1, share]], style.color, 0.25);
    pen.fillText(`${100 * share}%`, MARGIN.left - 8, y(share));
  }
  pen.textAlign = "center";
  for (let tenth = Math.round(10 * least); tenth <= 10; tenth++) pen.fillText(tenth / 10, x(tenth / 10), y(0) + 15);
  pen.fillText("score from which rows are kept", x((1 + least) / 2), height - 8);
  for (const score of facts.right) pen.fillText("✓", x(score), y(1));
  for (const score of facts.wrong) pen.fillText("✕", x(score), y(0));
  const most = Math.max(1, ...facts.missed.map(([, calls]) => calls));
  if (facts.missed.length) {
    const colour = getComputedStyle(canvas).getPropertyValue("--bad");
    line(facts.missed.map(([score, calls]) => [score, calls / most]), colour, 1.5);
    Object.assign(pen, { fillStyle: colour, textAlign: "left" });
    for (const [text, share] of [[Math.round(most), 1], ["calls", 0.55], ["missed", 0.45], [0, 0]]) pen.fillText(text, x(1) + 5, y(share));
  }
  line(facts.curve, getComputedStyle(canvas).color, 2.5);
  if (answer()) line([[least, answer()[1]], answer(), [answer()[0], 0]], style.color, 1, [4, 4]);
}

$("wish").onsubmit = async (event) => {
  event.preventDefault();
  const fields = { sound: $("curve-sound").value, value: answer()[2] };
  await post(path("/sensitivity"), fields).then(load, (error) => complain("Setting the sensitivity", error.message));
};
precision.oninput = draw;
$("curve-sound").onchange = load;
new ResizeObserver(draw).observe($("curve"));

on("status", ({ sounds, is_teaching, rows_to_score }) => {
  offer($("curve-sound"), sounds.filter((name) => !/^(unknown|(unknown|group|dropped)-\d+)$/.test(name)).map((name) => [name, name]));
  if (!is_teaching || !rows_to_score) load();
});
on("filter", ({ sound }) => {
  if (sound) $("curve-sound").value = sound;
  load();
});
