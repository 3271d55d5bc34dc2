// Changes to the dictionary: asking for one, and notices of how each is going.

import { $, button, fill, h, icon } from "./dom.js";
import { on, post, tell } from "./link.js";

const DONE_MS = 6000; // that the notice of a success stays
const UNDOABLE_MS = 15_000;
const SYMBOLS = { sending: "turning", waiting: "turning", working: "turning", done: "check", failed: "warning" };
const WORDS = {
  sending: "Sending.",
  waiting: "Waiting for its turn.",
  working: "Listening goes on meanwhile.",
  done: "Done.",
};

const notices = new Map();
const retries = new Map(); // of the jobs that this page asked for
const closed = new Set(); // the jobs whose notices were closed before they had finished
const watchers = [];
let ownIds = 0; // below zero, for what never became a job

const isFinished = ({ state }) => state === "done" || state === "failed";

/** Whether a job about this event or group is under way. */
export const isBusy = (subject) => [...notices.values()].some((job) => job.subject === subject && !isFinished(job));

export function onJobs(watcher) {
  watchers.push(watcher);
}

/** Ask for a change. If it fails, its notice offers `retry`, so that nothing typed or recorded is lost. */
export async function change(title, path, fields, { body, retry } = {}) {
  const id = --ownIds;
  if (body) show({ id, title, state: "sending" });
  try {
    const { job } = await (await post(path, fields, body)).json();
    if (job && retry) retries.set(job, retry);
    close(id);
  } catch (error) {
    if (retry) retries.set(id, retry);
    show({ id, title, state: "failed", message: error.message });
  }
}

export function complain(title, message) {
  show({ id: --ownIds, title, state: "failed", message });
}

export function inform(title, message) {
  show({ id: --ownIds, title, state: "done", message });
}

on("job", (job) => {
  // A refusal that only the user can settle is a question, and no failure.
  if (job.state === "failed" && retries.get(job.id)?.ask?.(job.message)) return close(job.id);
  if (!isFinished(job) || notices.has(job.id) || retries.has(job.id)) show(job);
});

// A server that was restarted has forgotten its jobs. One that was not tells of them again.
on("connected", (isConnected) => {
  for (const job of notices.values()) {
    if (isConnected && job.id > 0 && !isFinished(job)) {
      show({ ...job, state: "failed", message: "scenekit was stopped before it had finished." });
    }
  }
});

function show(job) {
  notices.set(job.id, job);
  if (job.state === "done" && !job.message) setTimeout(close, typeof job.undo === "string" ? UNDOABLE_MS : DONE_MS, job.id);
  draw();
}

function close(id) {
  notices.delete(id);
  closed.delete(id);
  retries.delete(id);
  draw();
}

function draw() {
  // One at a time, so that they never cover the page: the latest that needs reading, or else the latest.
  const open = [...notices.values()].filter((job) => !closed.has(job.id) || job.state === "failed");
  const first = open.findLast(({ message }) => message) ?? open.at(-1);
  const others = open.filter((job) => job !== first && (job.message || !isFinished(job))).length;
  const items = first ? [{ ...first, others, canRetry: retries.has(first.id) }] : [];
  fill($("notices"), items, ({ id }) => id, notice);
  for (const watcher of watchers) watcher();
}

function notice({ id, title, state, message, undo, others, canRetry }) {
  function again() {
    retries.get(id)();
    close(id);
  }

  function takeBack() {
    tell("restore", undo);
    close(id);
  }

  function dismiss() {
    if (isFinished({ state })) close(id);
    else closed.add(id);
    draw();
  }

  const heading = state === "failed" ? `${title} failed` : title;
  const actions = [
    state === "failed" && canRetry && button("Try again", title, again),
    state === "done" && typeof undo === "string" && button("Undo", title, takeBack),
    h("button.close", { type: "button", ariaLabel: `Close: ${title}`, onclick: dismiss }, icon("cross")),
  ];
  return h(
    `li.${state}`,
    {},
    icon(SYMBOLS[state]),
    h("div", {}, h("b", {}, heading), h("p", {}, [WORDS[state], message, others ? `(${others} more)` : ""].join(" "))),
    actions,
  );
}
