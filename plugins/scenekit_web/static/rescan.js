// The button that scans with what has been taught, and how far that has come.

import { $ } from "./dom.js";
import { complain } from "./jobs.js";
import { latest, on, post } from "./link.js";
import { lookAnew, open, path } from "./table.js";

const [bar, words, button] = $("scanning").children;
let isWaiting = false;

button.onclick = async ({ detail: clicks }) => {
  if (clicks > 1) return; // by the second click of a double one, it is the button that stops
  const isRunning = latest.status?.scan?.is_running;
  try {
    await post(isRunning ? "/scan/cancel" : path("/scan"));
    isWaiting = true;
    lookAnew();
  } catch (error) {
    complain("Scanning", error.message);
  }
};

on("status", ({ scan, dictionary, is_survey, sounds, unheard: [files, count] }) => {
  const more = count > files.length ? ` and ${count - files.length} more` : "";
  $("unheard").hidden = !count;
  $("unheard").textContent = `Not scanned for every sound: ${files.join(", ")}${more}. They give no zeros and no hours for those. Scan again when they are there.`;
  const isRunning = Boolean(scan?.is_running);
  const hasName = sounds.some((label) => !/^(group|dropped)-\d+$/.test(label));
  const home = $(is_survey ? "first-scan" : "next-scan");
  if (!home.contains(button)) home.append($("scanning"));
  $("scanning").hidden = !(dictionary || is_survey);
  bar.hidden = !isRunning;
  bar.value = scan?.percent ?? 0;
  words.textContent = isRunning ? `Scanning, ${scan.percent}%` : is_survey && !hasName ? "Name a group first." : "";
  button.textContent = isRunning ? "Stop" : is_survey ? "Scan for the named groups" : "Scan again";
  button.title = is_survey ? "" : "With what the marks have taught. Every mark is kept.";
  button.disabled = !isRunning && is_survey && !hasName;
  button.classList.toggle("main", is_survey && !isRunning);

  const hasEnded = isWaiting && !isRunning;
  isWaiting = isRunning;
  if (hasEnded && scan?.error) complain("Scanning", scan.error);
  if (hasEnded && scan?.table) open(scan.table);
});
