// The answer and the ranking, of a run or of a file.

import { count, element, notes, quiet, table } from "./dom.js";

/** While a run is unfinished, only the trials that it has measured are shown, and no answer. */
export function outcomeCard({
  headline,
  scheme,
  warnings,
  axis_scale,
  candidates,
  trials,
  finished,
}) {
  const listed = candidates.filter((each) => finished || each.level !== null);
  const rows = listed.map((each) => [
    each.trial,
    element("span", { "data-verdict": each.verdict }, each.verdict),
    each.level_text,
    each.score.toFixed(2),
    each.divides ? "yes" : "no",
  ]);
  const more =
    trials > candidates.length && listed.length === candidates.length
      ? `The best ${rows.length} of ${count(trials)}. `
      : "";
  return [
    element(
      "h2",
      {},
      finished ? "Result" : "Ranking so far",
      finished && element("small", {}, `read as ${scheme}`),
    ),
    finished && element("p", { class: "headline" }, headline),
    finished && axis_scale && quiet(`True ξ over recorded ξ: ${axis_scale}`),
    finished && notes(warnings),
    element(
      "div",
      { class: "scrolling ranking grow" },
      table(["Trial", "Verdict", "Level", "Score", "Divides"], rows),
    ),
    quiet(`${more}Verdicts come from the signal alone. Division is a check, made afterwards.`),
  ];
}

export const noOutcome = (text) => [element("h2", {}, "Ranking"), quiet(text)];
