// Changes to the dictionary: asking for one, and notices of how each is going.

import { $, button, fill, h, icon } from "./dom.js";
import { on, post } from "./link.js";

const DONE_MS = 6000; // that the notice of a success stays
const SYMBOLS = { sending: "turning", waiting: "turning", working: "turning", done: "check", failed: "warning" };
const WORDS = {
  sending: "Sending.",
  waiting: "Waiting for its turn.",
  working: "Listening goes on meanwhile.",
  done: "Done.",
};

const notices = new Map();
const retries = new Map(); // of the jobs that this page asked for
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

on("job", (job) => {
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
  if (job.state === "done" && !job.message) setTimeout(close, DONE_MS, job.id);
  draw();
}

function close(id) {
  notices.delete(id);
  retries.delete(id);
  draw();
}

function draw() {
  const items = [...notices.values()].map((job) => ({ ...job, canRetry: retries.has(job.id) }));
  fill($("notices"), items, ({ id }) => id, notice);
  for (const watcher of watchers) watcher();
}

function notice({ id, title, state, message, canRetry }) {
  function again() {
    retries.get(id)();
    close(id);
  }

  const heading = state === "failed" ? `${title} failed` : title;
  const actions = [
    state === "failed" && canRetry && button("Try again", title, again),
    button("Close", title, () => close(id)),
  ];
  return h(
    `li.${state}`,
    {},
    icon(SYMBOLS[state]),
    h("div", {}, h("b", {}, heading), h("p", {}, [WORDS[state], message].join(" "))),
    message && h("div.actions", {}, actions),
  );
}
