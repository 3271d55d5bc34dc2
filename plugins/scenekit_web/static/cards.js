// The grid of detections, and the keys and buttons that mark them.

import { $, fill, h, icon } from "./dom.js";
import { complain } from "./jobs.js";
import { get, latest, on, post } from "./link.js";
import { play } from "./player.js";
import { ask } from "./question.js";
import { clock, thumbnail } from "./scale.js";
import { openSearch } from "./search.js";
import { filter, look, path } from "./table.js";

const TELLING_CARDS = 10; // few, since each mark changes what is worth asking next
const CARDS = 30;
const TOOLS = [
  ["Play", "Space", "play", () => playCard()],
  ["Right", "Y", "check", () => mark("right")],
  ["Wrong", "N", "cross", () => mark("wrong")],
  ["Other", "O", "pencil", () => askOtherName()],
  ["Unsure", "U", "question", () => mark("unsure")],
  ["Undo", "Z", "undo", () => undo()],
  ["Search", "F", "search", () => cards[chosen] && openSearch(cards[chosen])],
];

let cards = [];
let [first, total, chosen] = [0, 0, 0];
let turn = Promise.resolve(); // keys come faster than answers, and must keep their order
const done = []; // each marked card as it was before

const size = () => (filter().order === "telling" ? TELLING_CARDS : CARDS);
const elementOf = (place) => $("cards").children[place]?.querySelector("button");
const isOnScreen = (element) => element.getBoundingClientRect().top < innerHeight;
const middleOf = (element) => element.getBoundingClientRect().top + element.offsetHeight / 2;
const isInSight = (element) => middleOf(element) > 0 && middleOf(element) < innerHeight;
const inTurn = (title, action) => (turn = turn.then(action).catch((error) => complain(title, error.message)));

async function load(from) {
  const page = await get(path("/rows"), { ...filter(), first: from, most: size() });
  if (!page.rows.length && from > 0) return load(0);
  [cards, total, first] = [page.rows.map((card) => ({ ...card, path: path(`/rows/${card.row}`) })), page.total, from];
  draw(0);
}

/** Rows that no longer meet the filter have left the list, so the next page begins earlier. */
function loadNext() {
  const { mark: wanted } = filter();
  const meets = ({ mark, true_label }) => (wanted === "confirmed" ? mark === "right" || true_label : !wanted || (mark ?? "none") === wanted);
  return load(first + cards.filter(meets).length);
}

function draw(place = chosen) {
  chosen = Math.max(0, Math.min(place, cards.length - 1));
  if (cards.length) fill($("cards"), cards, (card) => card.path, element);
  else fill($("cards"), ["No row meets the filter."], String, (text) => h("li.empty", {}, text));
  cards.forEach((_, other) => elementOf(other).setAttribute("aria-current", other === chosen));
  $("shown").textContent = cards.length ? `${first + 1} to ${first + cards.length} of ${total.toLocaleString()}` : "";
  $("earlier").disabled = first === 0;
  $("later").disabled = !cards.length;
}

function choose(place) {
  draw(place);
  elementOf(chosen)?.focus({ preventScroll: true });
  elementOf(chosen)?.scrollIntoView({ block: "nearest" });
}

function element(card) {
  const { label, score, table_score, mark, true_label, file, onset, time } = card;
  const verdict = true_label ? `Is ${true_label}` : { right: "Right", wrong: "Wrong", unsure: "Unsure" }[mark];
  const symbol = true_label ? "pencil" : { right: "check", wrong: "cross", unsure: "question" }[mark];
  const picture = thumbnail(card);
  if (card.is_near_miss && !mark) picture.append(h("span.tick.near", {}, "Near miss"));
  if (mark) picture.append(h("span.verdict", {}, icon(symbol), ` ${verdict}`));
  const button = h(
    "button",
    { type: "button", title: file, ariaPressed: false },
    picture,
    h("span.line", {}, h("b", {}, label), h("span.value", { title: "The table’s score, and any since the marks" }, [...new Set([table_score, score].map((each) => each.toFixed(2)))].join(" → "))),
    h("span.line.soft", {}, h("span", {}, file.split(/[\\/]/).slice(-2).join("/")), h("span", {}, clock(onset))),
    time && h("span.line.soft", {}, h("span", {}, time)),
  );
  button.dataset.mark = mark ?? "";
  button.onclick = () => {
    draw(cards.findIndex(({ path }) => path === card.path));
    playCard();
  };
  return h("li", {}, button);
}

function playCard() {
  if (cards[chosen]) play(elementOf(chosen), `${cards[chosen].path}/audio`);
}

async function send(card, mark, name) {
  const answer = await post(`${card.path}/mark`, { mark: mark ?? "", name: name ?? "", call: card.call });
  look();
  return { ...(await answer.json()), path: card.path };
}

function mark(word, name) {
  inTurn("Marking", async () => {
    const [place, card] = [chosen, cards[chosen]];
    if (!card) return;
    cards[place] = await send(card, word, name);
    done.push(card);
    const open = cards.map((_, other) => other).filter((other) => !cards[other].mark);
    if (filter().mark === "none" && !open.length) await loadNext().then(() => choose(0));
    else choose(filter().mark === "none" ? (open.find((other) => other > place) ?? open[0]) : place + 1);
  });
}

/** The last mark of this visit, or else that of the chosen card. */
function undo() {
  inTurn("Undoing", async () => {
    const before = done.at(-1) ?? (cards[chosen]?.mark && { ...cards[chosen], mark: null, true_label: null });
    if (!before) return;
    const card = await send(before, before.mark, before.true_label);
    done.pop();
    const place = cards.findIndex(({ path }) => path === card.path);
    cards = place < 0 ? [card, ...cards].slice(0, size()) : cards.with(place, card);
    choose(Math.max(0, place));
  });
}

function askOtherName() {
  const text = latest.status?.dictionary ? "It will count as that sound, and teach it." : "It will count as that sound.";
  const words = { title: "Which sound is it?", text, verb: "Mark" };
  inTurn("Marking", () => cards[chosen] && ask(words, "", (name) => mark("wrong", name)));
}

addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (ctrlKey || metaKey || altKey || document.querySelector("dialog[open]") || target.matches("input, select")) return;
  if (!isOnScreen($("cards")) && latest.status?.is_survey) return; // no key marks what cannot be seen
  if (key === " " && target.matches("button, summary") && !$("cards").contains(target)) return;
  const across = getComputedStyle($("cards")).gridTemplateColumns.split(" ").length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across }[key];
  const tool = TOOLS.find(([, own]) => own === (key === " " ? "Space" : key.toUpperCase()));
  if (!(step || tool) || (step && target.closest(".scrolled"))) return;
  event.preventDefault();
  if (step) inTurn("Moving", () => choose(chosen + step));
  else if ("YNOU".includes(tool[1]) && elementOf(chosen) && !isInSight(elementOf(chosen))) choose(chosen);
  else if (!event.repeat) tool[3]();
});
// Firefox presses a button when Space is let go, which would stop what the key has just begun to play.
$("cards").onkeyup = (event) => event.key === " " && event.preventDefault();

$("tools").append(
  ...TOOLS.map(([text, key, symbol, onclick]) =>
    h("button", { type: "button", ariaLabel: text, ariaKeyShortcuts: key, onclick }, icon(symbol), text, h("kbd", {}, key)),
  ),
);
$("later").onclick = () => inTurn("Loading", () => loadNext().then(() => choose(0)));
$("earlier").onclick = () => inTurn("Loading", () => load(Math.max(0, first - size())).then(() => choose(0)));
on("status", ({ near_misses }) => near_misses && !cards.length && inTurn("Loading", () => cards.length || load(0)));
on("table", () => (done.length = 0));
on("filter", () => inTurn("Loading", () => load(0)));
