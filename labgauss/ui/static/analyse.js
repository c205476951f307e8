// The view "Analyse": a dropped file, its preview, and what is read from it.

import { download, get, post, posting, Refusal, scheduled } from "./api.js";
import { byId, count, element, fill, notes, quiet, table } from "./dom.js";
import { clearComplaint, complain, inWordsOf, offer, values } from "./forms.js";
import { noOutcome, outcomeCard } from "./outcome.js";
import { Plot } from "./plot.js";

const ROLES = { x: "axis", y: "signal", sigma: "error" };
const POSITIONS = [...Object.keys(ROLES), "table", "bench"];
const form = byId("analyse-form");
const plot = new Plot(byId("file-plot"));
let largest, file, analysed; // `analysed` holds the fields that gave the result in view

export function prepareAnalysis({ benches, schemes, largest_upload }) {
  largest = largest_upload;
  offer(form.elements.scheme, [
    ["", "as the file says"],
    ...Object.keys(schemes).map((name) => [name, name]),
  ]);
  offer(form.elements.bench, [
    ["", "none"],
    ...benches.map(({ name }, position) => [position, name]),
  ]);
  forgetColumns([...Object.keys(ROLES), "table"]);
  form.elements.file.onchange = ({ target }) =>
    upload(target.files[0]).then(() => (target.value = ""));
  form.onchange = ({ target }) => {
    if (target.name === "table") forgetColumns(Object.keys(ROLES));
    if (file && target.classList.contains("reading")) preview();
  };
  form.oninput = () => byId("file-outcome").classList.toggle("stale", Boolean(analysed));
  form.onsubmit = (event) => (event.preventDefault(), analyse());
  byId("save-report").onclick = saveReport;
  // Left to itself, the browser would open a dropped file in place of the console.
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    location.hash = "analyse";
    upload(event.dataTransfer.files[0]);
  });
}

const forgetColumns = (names) =>
  names.forEach((name) => offer(form.elements[name], [["", "detect"]]));

function typed(wanted = () => true) {
  const pairs = Object.entries(values(form)).filter(([name]) => wanted(form.elements[name]));
  return Object.fromEntries(
    pairs.map(([name, value]) => [name, POSITIONS.includes(name) ? Number(value) : value]),
  );
}

async function upload(chosen) {
  if (!chosen) return;
  try {
    if (chosen.size > largest) {
      throw new Refusal(
        `${chosen.name} is over ${largest / 1e6} MB. Give it to labgauss analyze instead.`,
      );
    }
    const { key } = await get(`files?name=${encodeURIComponent(chosen.name)}`, {
      method: "PUT",
      body: chosen,
    });
    file = { name: chosen.name, path: `files/${key}` };
  } catch ({ message }) {
    return complain(form, { message, field: "file" });
  }
  fill(byId("file-name"), file.name);
  forgetColumns([...Object.keys(ROLES), "table"]);
  byId("no-file").hidden = true;
  byId("file-cards").hidden = false;
  preview();
}

function clearResult(text) {
  analysed = null;
  byId("save-report").hidden = true;
  byId("file-outcome").classList.remove("stale");
  fill(byId("file-outcome"), noOutcome(text));
}

const preview = scheduled(async () => {
  clearComplaint(form);
  clearResult("Check the columns, give N and the scheme, and press Analyse.");
  fill(byId("file-facts"), "Reading…");
  byId("analyse").disabled = true;
  try {
    showPreview(
      await post(
        `${file.path}/preview`,
        typed((field) => field.classList.contains("reading")),
      ),
    );
    byId("analyse").disabled = false;
  } catch ({ message, field }) {
    complain(form, { message, field: field ?? (message.includes(" --") ? null : "file") });
    fill(byId("file-facts"), "It cannot be read this way.");
    fill(byId("preview"));
    byId("file-plot").hidden = true;
  }
});

function showPreview(found) {
  const label = ({ position, name, unit }) =>
    (name ?? `column ${position}`) + (unit && !name?.includes(unit) ? ` (${unit})` : "");
  const numeric = found.columns.filter((column) => column.kind === "numbers");
  for (const role of Object.keys(ROLES)) {
    const menu = form.elements[role],
      taken = found.columns[found[role]];
    const detected = menu.value ? "detect" : taken ? `auto: ${label(taken)}` : "none found";
    offer(menu, [["", detected], ...numeric.map((column) => [column.position, label(column)])]);
  }
  const tables = found.tables.map(({ position, name, rows }) => [
    position,
    `${name ?? `table ${position}`}, ${count(rows)} rows`,
  ]);
  offer(
    form.elements.table,
    tables.length > 1 ? [["", "detect"], ...tables] : [["", "the only one"]],
  );
  const headings = found.columns.map((column) => {
    const role = Object.keys(ROLES).find((name) => found[name] === column.position);
    return [label(column), role && element("strong", {}, ROLES[role])];
  });
  const cell = (column, at) =>
    column.kind === "numbers" ? (column.values[at] ?? "–") : quiet(column.kind);
  const rows = (found.columns[0]?.values ?? []).map((_, at) =>
    found.columns.map((column) => cell(column, at)),
  );
  fill(byId("file-facts"), `${found.format}, ${count(found.rows)} rows`);
  fill(
    byId("preview"),
    notes(found.warnings.map((text) => inWordsOf(form, text))),
    table(headings, rows),
  );
  byId("file-plot").hidden = !found.points;
  if (!found.points) return;
  const [across, up] = [found.x, found.y].map((position) => label(found.columns[position]));
  plot.show({ key: `${Date.now()}`, series: [{ ...found.points, continuous: true }], across, up });
}

const analyse = scheduled(async () => {
  const asked = typed(),
    { path } = file;
  clearComplaint(form);
  clearResult("Analysing…");
  try {
    const outcome = await post(`${path}/outcome`, asked);
    if (path !== file.path) return;
    const { points, continuous, across, up, candidates } = outcome;
    const warnings = outcome.warnings.map((text) => inWordsOf(form, text));
    fill(byId("file-outcome"), outcomeCard({ ...outcome, warnings }));
    byId("file-plot").hidden = byId("save-report").hidden = false;
    plot.show({
      key: `${Date.now()}`,
      series: [{ ...points, continuous }],
      candidates,
      across,
      up,
    });
    analysed = asked;
  } catch (refusal) {
    complain(form, refusal);
    clearResult("There is no result until the form is put right.");
  }
});

function saveReport() {
  const name = `${file.name.replace(/\.\w+$/, "")}-report.html`;
  download(name, `${file.path}/report`, posting(analysed)).catch((refusal) =>
    complain(form, refusal),
  );
}
