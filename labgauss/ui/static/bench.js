// The run that the console has at the bench: the header that shows it, and its controls.

import { get, post, scheduled } from "./api.js";
import { badge, byId, count, render, sentence } from "./dom.js";

/** The latest status. It sends "change" when a run begins, ends or changes its state. */
export const bench = Object.assign(new EventTarget(), { sitting: null });

export const watchBench = scheduled(
  async () => {
    const status = await get("status", { signal: AbortSignal.timeout(8000) }).catch(() => null);
    byId("offline").hidden = status !== null;
    if (status) take(status);
  },
  () => (bench.sitting?.active ? 250 : 1000),
);

function take(status) {
  const before = bench.sitting,
    now = (bench.sitting = status.sitting);
  showHeader(status);
  if (now?.state !== before?.state || now?.run !== before?.run)
    bench.dispatchEvent(new Event("change"));
}

const isHeld = (sitting) => ["pausing", "paused"].includes(sitting?.state);

function showHeader({ sitting, alarm }) {
  const active = sitting?.active ? sitting : null;
  const points = active?.done
    ? `, ${count(active.done)}${active.total ? ` of ${count(active.total)}` : " points"}`
    : "";
  const last = sitting ? `${sitting.title}: ${sitting.state}` : "No run at the bench";
  render(byId("sitting"), [active?.kind, last + points], ([kind, text]) => [
    kind && badge(kind),
    text,
  ]);
  byId("header").classList.toggle("real", active?.kind === "real");
  byId("pause").textContent = isHeld(active) ? "Continue" : "Pause";
  byId("pause").disabled = !(isHeld(active) || active?.state === "running");
  byId("stop").disabled = !active;
  byId("alarm").hidden = !alarm;
  render(byId("alarm-text"), alarm, (text) => text);
  document.title = alarm
    ? "⚠ NOT SAFE · labgauss"
    : active
      ? `${sentence(last)} · labgauss`
      : "labgauss";
}

function agreed(question) {
  const dialog = byId("confirm");
  byId("confirm-text").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** A pace at which a simulated run of so many points can be watched: about ten seconds in all. */
export const watchablePace = (points) =>
  String(Number(Math.min(0.2, 10 / (points || 100)).toPrecision(1)));

/** Start or resume a run, and go to it. The console says when the bench is real and needs a yes. */
export async function begin(path, form) {
  try {
    await post(path, form);
  } catch (refusal) {
    if (refusal.status !== 428) throw refusal;
    if (!(await agreed(refusal.message))) return;
    await post(path, { ...form, confirmed: true });
  }
  take(await get("status"));
  watchBench();
  location.hash = "run";
}

const command = (path) => post(path).then(watchBench, watchBench);
byId("pause").onclick = () => command(isHeld(bench.sitting) ? "control/proceed" : "control/pause");
byId("stop").onclick = () => command("control/stop");
byId("switched-off").onclick = () => command("switched-off");
