// Making elements. Text only ever enters the page as text, so no name can become markup.

const ICONS = {
  bell: "M6 16v-5a6 6 0 0 1 12 0v5l2 2H4zM10 21h4",
  check: "M5 12.5l4.5 4.5L19 7.5",
  cross: "M6.5 6.5l11 11M17.5 6.5l-11 11",
  file: "M12 15V4M7.5 8.5L12 4l4.5 4.5M5 15v4h14v-4",
  microphone: "M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM6 11a6 6 0 0 0 12 0M12 17v4",
  pencil: "M5 19l1-4.5L16 4.5L19.5 8l-10 10z",
  play: "M8 5.5v13L18.5 12z",
  question: "M8 8.5a4 4 0 1 1 6.2 3.3C12.9 12.7 12 13.3 12 15M12 19.5v.1",
  search: "M10.5 4a6.5 6.5 0 1 0 .01 0zM15.5 15.5L20 20",
  stop: "M7 7h10v10H7z",
  turning: "M12 4a8 8 0 1 1-8 8",
  undo: "M9 5L4 10l5 5M4 10h10a5 5 0 0 1 0 10h-3",
  warning: "M12 3.5L22 20H2zM12 10v4M12 17v.1",
  wave: "M4 11v2M8 8v8M12 4v16M16 9v6M20 11v2",
};

export const $ = (id) => document.getElementById(id);

/** h("p.soft", {title: "…"}, "text", element): a tag with classes, properties and children. */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = Object.assign(document.createElement(tag), properties);
  element.classList.add(...classes);
  element.append(...children.flat().filter(Boolean));
  return element;
}

export function icon(name) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("class", `icon ${name}`);
  svg.ariaHidden = true;
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

/** The kinds of event differ in symbol and outline, and not only in colour. */
export function badge(kind) {
  return h(`span.badge.${kind}`, {}, icon({ known: "bell", novel: "question", abnormal: "warning", everyday: "wave", quiet: "wave" }[kind]));
}

/** `about` tells a screen reader which row it belongs to. A double click is one press. */
export function button(text, about, act, symbol) {
  const onclick = ({ detail: clicks }) => clicks > 1 || void act();
  return h("button", { type: "button", ariaLabel: `${text}: ${about}`, onclick }, symbol && icon(symbol), text);
}

const drawn = new WeakMap();
const CONTROLS = "button, input, summary";

/** Make a list show the items. Only rows that changed are made anew, and the focus stays put. */
export function fill(list, items, keyOf, draw) {
  const old = drawn.get(list) ?? new Map();
  const rows = new Map();
  const focused = document.activeElement;
  const [focusedKey, focusedRow] = [...old].find(([, row]) => row.element.contains(focused)) ?? [];
  for (const item of items) {
    const [key, json] = [keyOf(item), JSON.stringify(item)];
    rows.set(key, old.get(key)?.json === json ? old.get(key) : { json, element: draw(item) });
  }
  drawn.set(list, rows);
  const elements = [...rows.values()].map((row) => row.element);
  for (const child of [...list.children]) if (!elements.includes(child)) child.remove();
  elements.forEach((element, i) => list.children[i] === element || list.insertBefore(element, list.children[i]));
  if (focusedRow && document.activeElement !== focused) {
    const place = [...focusedRow.element.querySelectorAll(CONTROLS)].indexOf(focused);
    const controls = rows.get(focusedKey)?.element.querySelectorAll(CONTROLS) ?? [];
    (controls[place] ?? controls[0] ?? list.closest("section"))?.focus({ preventScroll: true });
  }
}

/** As `fill`, for a listing from the server, which may be empty or have failed. */
export function fillListing(list, { error }, items, keyOf, draw, emptiness) {
  if (items.length) fill(list, items, keyOf, draw);
  else fill(list, [error ?? emptiness].filter(Boolean), String, (text) => h("li.empty", {}, text));
}

/** Fill a table whose last column is a count, which is also drawn as a bar. */
export function tally(table, headings, rows) {
  const most = Math.max(1, ...rows.map((row) => row.at(-1)));
  function line(row) {
    const bar = h("span");
    bar.style.width = `${(100 * row.at(-1)) / most}%`;
    const cells = row.map((cell) => h("td", {}, cell.toLocaleString() || "–"));
    return h("tr", {}, cells, h("td", { ariaHidden: true }, h("div.bar", {}, bar)));
  }

  const json = JSON.stringify([headings, rows]);
  if (drawn.get(table) === json) return;
  drawn.set(table, json);
  table.replaceChildren(h("tr", {}, headings.map((text) => h("th", { scope: "col" }, text))), ...rows.map(line));
}

/** Give a select these pairs of a value and a text. One that is open is not closed for nothing. */
export function offer(select, options, value = select.value) {
  fill(select, options, ([name]) => name, ([name, text]) => h("option", { value: name }, text));
  select.value = options.some(([name]) => name === value) ? value : options[0][0];
}

export function counted(number, noun) {
  return `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;
}

export function when(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday ? "" : `${date.toLocaleDateString([], { day: "numeric", month: "short" })}, `;
  return day + date.toLocaleTimeString([], { timeStyle: isToday ? "medium" : "short" });
}
