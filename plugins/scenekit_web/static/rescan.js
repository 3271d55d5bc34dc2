// The button that scans with what has been taught, and how far that has come.

import { $ } from "./dom.js";
import { complain } from "./jobs.js";
import { latest, on, post } from "./link.js";
import { lookAnew, open, path } from "./table.js";

const [bar, words, button] = $("scanning").children;
let isWaiting = false;

button.onclick = async () => {
  const isRunning = latest.status?.scan?.is_running;
  try {
    await post(isRunning ? "/scan/cancel" : path("/scan"));
    isWaiting = true;
    lookAnew();
  } catch (error) {
    complain("Scanning", error.message);
  }
};

on("status", ({ scan, dictionary, is_survey, sounds }) => {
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
