// The view "Set up": the form, and the plan that follows it.

import { post, scheduled } from "./api.js";
import { begin, bench, watchablePace } from "./bench.js";
import { badge, byId, count, element, figure, fill, notes, quiet, table } from "./dom.js";
import { clearComplaint, complain, inWordsOf, offer, values } from "./forms.js";

const KINDS = {
  simulated: "No instrument is touched.",
  emulated: "The bench’s drivers talk to emulators. No instrument is touched.",
  real: "Starting drives real instruments.",
};
const TYPING = 250; // milliseconds
const form = byId("setup-form");
let choices, typing, kind;
let feasible = false;

export function prepareSetup(given) {
  choices = given;
  offer(
    form.elements.bench,
    choices.benches.map(({ name }, position) => [position, name]),
  );
  offerSchemes();
  form.oninput = ({ target }) => {
    if (target.name === "bench") offerSchemes();
    if (target.name === "scheme") offerParameters();
    feasible = false;
    showStart();
    byId("plan").classList.add("stale");
    clearTimeout(typing);
    typing = setTimeout(replan, TYPING);
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    begin("start", { pace: form.elements.pace.placeholder, ...typed() }).catch((refusal) =>
      complain(form, refusal),
    );
  };
  bench.addEventListener("change", showStart);
  fill(byId("plan"), quiet("Planning…"));
}

function offerSchemes() {
  const { schemes } = choices.benches[form.elements.bench.value],
    menu = form.elements.scheme;
  const before = menu.value;
  offer(
    menu,
    (schemes.length ? schemes : Object.keys(choices.schemes)).map((name) => [name, name]),
  );
  if (!before && schemes.includes(choices.default_scheme)) menu.value = choices.default_scheme;
  if (menu.value !== before) offerParameters();
  showKind(choices.benches[form.elements.bench.value].kind);
}

function offerParameters() {
  const field = (name) =>
    element("label", {}, element("span", {}, name), element("input", { name: `set.${name}` }));
  fill(byId("parameters"), choices.schemes[form.elements.scheme.value].map(field));
}

function showKind(given) {
  kind = byId("bench-kind").dataset.is = given;
  fill(byId("bench-kind"), element("strong", {}, `${kind} bench`), KINDS[kind]);
  for (const label of form.querySelectorAll(".simulated-only")) label.hidden = kind === "real";
  showStart();
}

function showStart() {
  const start = byId("start"),
    busy = bench.sitting?.active;
  start.disabled = busy || !feasible;
  start.className = kind === "real" ? "danger" : "primary";
  start.textContent = busy
    ? "A run is at the bench"
    : `Start on the ${kind} bench${kind === "real" ? "…" : ""}`;
}

function typed() {
  const request = { set: {} };
  for (const [name, value] of Object.entries(values(form))) {
    if (name.startsWith("set.")) request.set[name.slice("set.".length)] = value;
    else request[name] = name === "bench" ? Number(value) : value;
  }
  return request;
}

export const replan = scheduled(async () => {
  const asked = typed();
  const answer = await post("plan", asked).catch((refusal) => refusal);
  if (JSON.stringify(asked) !== JSON.stringify(typed())) return;
  feasible = answer.feasible === true;
  byId("plan").classList.remove("stale");
  if (answer instanceof Error) {
    complain(form, answer);
    fill(byId("plan"), quiet("There is no plan until the form is put right."));
  } else {
    clearComplaint(form);
    showPlan(answer);
  }
  showKind(answer.kind ?? kind);
});

function showPlan(plan) {
  for (const input of byId("parameters").querySelectorAll("input")) {
    const value = plan.set[input.name.slice("set.".length)];
    input.placeholder = value === undefined ? "" : Number(value.toPrecision(9));
  }
  form.elements.pace.placeholder = watchablePace(plan.points);
  const words = (name) => name.replaceAll("_", " ");
  const titled = (title, content) => element("div", {}, element("h2", {}, title), content);
  const settings = Object.entries(plan.settings).map(([name, each]) => [
    name,
    words(each.instrument),
    each.text,
  ]);
  const tolerances = Object.entries(plan.tolerances).map(([name, each]) => [
    words(name),
    each.allowed_text,
    each.offered_text,
    badge(each.met ? "met" : "too large"),
  ]);
  const most = form.elements.adaptive.checked ? ", roughly" : "";
  fill(
    byId("plan"),
    element("h1", {}, `${plan.number} by ${plan.scheme} on ${plan.bench}`),
    element(
      "div",
      { class: "figures" },
      figure("Plan", plan.feasible ? "Feasible" : "Not feasible", plan.feasible ? "good" : "bad"),
      figure(`Time at ${plan.kind === "real" ? "the" : "a real"} bench${most}`, plan.duration),
      figure(`Points${most}`, count(plan.points)),
      figure(`Laser shots${most}`, count(plan.shots)),
    ),
    notes(
      plan.reasons.map((text) => inWordsOf(form, text)),
      "bad",
    ),
    notes(plan.warnings.map((text) => inWordsOf(form, text))),
    element(
      "div",
      { class: "pair" },
      titled("Settings", table(["Setting", "Instrument", "Value"], settings)),
      titled("Precision", table(["Error of", "May be", "Is at most", ""], tolerances)),
    ),
  );
}
