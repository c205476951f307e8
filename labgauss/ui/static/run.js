// The view "Run": one run, live or stored. By default it is the console's own.

import { actions } from "./actions.js";
import { get, runPath, scheduled } from "./api.js";
import { bench } from "./bench.js";
import { badge, byId, count, element, figure, fill, render, sentence, table } from "./dom.js";
import { noOutcome, outcomeCard } from "./outcome.js";
import { Plot } from "./plot.js";
import { Points } from "./points.js";

const REMARKS = {
  starting: "Preparing, and taking the first point…",
  pausing: "Finishing the present point, then switching the outputs off…",
  paused: "Paused, with the outputs off.",
  stopping: "Finishing the present point. Ctrl-C in the terminal cuts it short.",
  analysing: "The bench is safe. Reading the scan…",
  running: "Another process drives this run. Pause and Stop do not reach it.",
  killed: "Its process ended without notice, so the bench may not have been made safe.",
};
const MANY_POINTS = 2000; // beyond which the page draws less often, and leaves the processor to the run
const plot = new Plot(byId("run-plot"));
let named = null; // the run that the address names
let shown = null; // {points, candidates}

export function showRun(name) {
  named = name;
  fill(byId("run-error"));
  follow().then(rank);
}

const inView = () => !byId("run-view").hidden && !document.hidden;
const ownSitting = () => (!named || named === bench.sitting?.run ? bench.sitting : null);

const follow = scheduled(
  async () => {
    if (!inView()) return;
    const sitting = ownSitting(),
      name = named ?? sitting?.run;
    if (!sitting && !name)
      return showNothing("No run yet", "Set one up, or open a stored one under Runs.");
    let run = { name: "", unit: "signal", settings: {} };
    try {
      if (name) run = await get(runPath(name));
      const other = run.name !== shown?.points.run.name;
      if (other) shown = { points: new Points(run), candidates: [] };
      const grown = name && (await shown.points.update());
      shown.points.run = run;
      byId("no-run").hidden = true;
      if (other)
        render(byId("run-outcome"), null, () => noOutcome("Waiting for the first verdicts…"));
      if (other || grown) draw();
      showFacts(run, sitting);
      showSettings(run, sitting);
    } catch (refusal) {
      if (refusal.status === undefined) throw refusal;
      if (refusal.status) showNothing("This run cannot be shown", sentence(refusal.message));
    }
  },
  () => (ownSitting()?.active && shown?.points.done < MANY_POINTS ? 250 : 1000),
);

bench.addEventListener("change", () => follow().then(rank));

const rank = scheduled(
  async () => {
    const mine = shown,
      run = shown?.points.run;
    if (!inView() || !run?.name) return;
    if (run.calibration)
      return render(byId("run-outcome"), "A calibration ranks no trials.", noOutcome);
    const outcome = await get(`${runPath(run.name)}/outcome`).catch((refusal) => refusal);
    if (mine !== shown || outcome.status === 0) return;
    if (outcome instanceof Error) {
      return render(byId("run-outcome"), sentence(outcome.message), noOutcome);
    }
    render(byId("run-outcome"), outcome, outcomeCard);
    if (JSON.stringify(outcome.candidates) === JSON.stringify(shown.candidates)) return;
    shown.candidates = outcome.candidates;
    draw();
  },
  () => 700,
);

function showNothing(...texts) {
  byId("no-run").hidden = false;
  render(byId("no-run"), texts, ([title, text]) => [
    element("h1", {}, title),
    element("p", {}, text),
  ]);
}

function draw() {
  const { points, candidates } = shown,
    { name, unit, continuous } = points.run;
  const series = [{ x: points.x, y: points.y, continuous }];
  plot.show({
    key: name || "none",
    series,
    candidates,
    across: points.across,
    up: `${unit} per shot`,
  });
}

function showFacts(run, sitting) {
  const { points } = shown,
    live = sitting?.active ? sitting : null;
  const state = live?.state ?? run.state ?? sitting.state;
  const { title, kind, bench: benchName } = run.name ? run : sitting;
  const total = state === "finished" ? points.done : (live?.total ?? run.total);
  const ours = live || bench.sitting?.state === "starting"; // whose folder is not known yet
  const remark = ours && state === "running" ? null : REMARKS[state];
  render(byId("run-title"), title, (text) => text);
  render(byId("run-badges"), [kind, state], (words) => words.map(badge));
  render(byId("run-name"), [run.name, benchName, remark], () => [
    [run.name, `bench ${benchName}`].filter(Boolean).join(" · "),
    remark && element("strong", {}, ` · ${remark}`),
  ]);
  const failure =
    live || ["running", "finished"].includes(state) ? null : (sitting?.error ?? run.failure);
  render(byId("run-failure"), failure ?? "", sentence);
  const stored = {
    name: run.name,
    state,
    report: run.report,
    total: run.total,
    calibration: run.calibration,
  };
  render(byId("run-actions"), stored, () => run.name && actions(stored, byId("run-error")));
  if (total) Object.assign(byId("progress"), { max: total, value: points.done });
  else byId("progress").removeAttribute("value");
  const figures = {
    Points: count(points.done) + (total ? ` of ${count(total)}` : ""),
    "Laser shots": count(points.shots),
    Elapsed: clock(points.times.at(-1)),
    "Time left": clock(total > points.done ? (total - points.done) * points.secondsEach : NaN),
  };
  render(byId("run-figures"), figures, () =>
    Object.entries(figures).map((pair) => figure(...pair)),
  );
}

function showSettings(run, sitting) {
  const live = sitting?.active && sitting.done,
    settings = { ...(live ? sitting : run).settings };
  const lit = settings.light === "1" && !["paused", "analysing"].includes(sitting?.state);
  if ("light" in settings) settings.light = lit ? "on" : "off";
  render(byId("settings"), [live, settings], () => [
    element(
      "h2",
      {},
      "Settings",
      element("small", {}, live ? "as read back at the last point" : "as planned"),
    ),
    table(null, Object.entries(settings)),
  ]);
}

function clock(seconds) {
  if (!Number.isFinite(seconds)) return "–";
  const whole = Math.ceil(seconds),
    two = (value) => String(Math.floor(value % 60)).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}
