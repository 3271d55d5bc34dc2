// A day at a glance, in which a click opens that moment.

import { $ } from "./dom.js";
import { complain } from "./jobs.js";
import { get, on } from "./link.js";
import { axes, hertz, ticks } from "./scale.js";
import { openSearch } from "./search.js";
import { offer, path } from "./table.js";

const KEY = "Blue is steady sound, such as rain, and yellow is what comes and goes. Black is silence, and grey was not recorded.";

const glance = $("glance");
const [image, cursor] = glance.children;
const { share } = $("moment").elements;
let days = null;
let isSeen = false; // drawing a day takes seconds, so it waits until someone looks

const dayPath = () => path(`/days/${$("day").value}`);
const say = (text) => ($("days-note").textContent = text);

async function list() {
  ({ days } = await get(path("/days")));
  offer($("day"), days.map(({ site, day }, number) => [String(number), `${site} ${day}`.trim()]));
  glance.parentElement.hidden = $("moment").hidden = $("day").hidden = !days.length;
  return days.length ? draw() : say("None of the table’s recordings can be read.");
}

async function draw() {
  const [address, { is_timed, seconds }] = [dayPath(), days[$("day").value]];
  say("Drawing…");
  image.hidden = true;
  const [low, high] = (await get(address)).band;
  if (address !== dayPath()) return;
  Object.assign(image, { src: `${address}/picture`, hidden: false });
  const step = innerWidth < 640 ? 6 : 3;
  const hours = Array.from({ length: 24 / step + 1 }, (_, n) => [(n * step) / 24, `${String(n * step).padStart(2, "0")}:00`]);
  const decades = [10, 100, 1e3, 1e4, 1e5].filter((value) => low <= value && value <= high);
  const across = is_timed ? hours : ticks(0, seconds, 24 / step).map(([at, value]) => [at, `${value} s`]);
  axes(glance.parentElement, across, decades.map((value) => [Math.log(value / low) / Math.log(high / low), hertz(value)]));
  say(is_timed ? KEY : `These recordings have no time of day, so they lie end to end. ${KEY}`);
}

async function openAt(place) {
  const address = `${dayPath()}/moments/${Math.min(1, Math.max(0, place)).toFixed(6)}`;
  await get(address).then((moment) => openSearch({ ...moment, path: address }), (error) => complain("Opening", error.message));
}

const attempt = (action) => action().catch((error) => say(error.message));

glance.onclick = ({ clientX }) => {
  const { left, width } = glance.getBoundingClientRect();
  share.value = (clientX - left) / width;
  openAt((clientX - left) / width);
};
share.oninput = share.onfocus = () => (cursor.style.left = `${100 * share.value}%`);
$("moment").onsubmit = (event) => {
  event.preventDefault();
  openAt(share.valueAsNumber);
};
$("day").onchange = () => attempt(draw);
new IntersectionObserver((entries) => {
  isSeen = entries.at(-1).isIntersecting;
  if (isSeen && !days) attempt(list);
}).observe($("days"));
on("table", () => {
  days = null;
  if (isSeen) attempt(list);
});
