// The unknown sounds that recur, to play, and then to name or dismiss.

import { $, badge, button, counted, fillListing, h, icon, when } from "./dom.js";
import { change, isBusy, onJobs } from "./jobs.js";
import { latest, on } from "./link.js";
import { playButton } from "./player.js";
import { askToTeach } from "./question.js";
import { steady } from "./steady.js";

let shown = 5;
const held = steady($("groups"), $("new-groups"), draw);

function draw() {
  if (!latest.unknowns) return;
  const groups = held.hold(latest.unknowns.items.toSorted((a, b) => a.dismissed - b.dismissed), ({ id }) => id);
  const rows = groups.slice(0, shown).map((group) => ({ ...group, at: when(group.last), isBusy: isBusy(group.id) }));
  const emptiness = latest.setup?.keeps_unknown && "Sounds that were never taught will gather here.";
  fillListing($("groups"), latest.unknowns, rows, ({ id }) => id, row, emptiness);
  $("more-groups").hidden = groups.length <= shown;
}

function row({ id, count, at, clips, dismissed, hint, isBusy }) {
  const path = `/unknowns/${id}`;
  const verb = dismissed ? "Restore" : "Dismiss";
  const play = (clip, i) => playButton(`/audio${path}/${clip}`, `clip ${i + 1} of ${id}`, `Clip ${i + 1}`);
  const actions = [
    clips.length > 0 && button("Name", id, () => askToTeach(id, `${path}/name`)),
    button(verb, id, () => change(`Changing ${id}`, `${path}/${verb.toLowerCase()}`)),
  ];
  return h(
    dismissed ? "li.dismissed" : "li",
    {},
    badge("novel"),
    h(
      "div.what",
      {},
      h("b", {}, hint ? `${id}: ${hint}` : id),
      h("p.soft", {}, `${dismissed ? "Dismissed · " : ""}${counted(count, "time")} · last ${at}`),
    ),
    h("div.actions", {}, isBusy ? h("span.state", {}, icon("turning"), "Learning") : actions),
    h("div.clips", {}, clips.map(play)),
  );
}

$("more-groups").onclick = () => {
  shown += 20;
  draw();
};
on("unknowns", draw);
on("pulse", draw); // after midnight, a time needs its date
onJobs(draw);
on("setup", draw);
