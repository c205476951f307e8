// Starts the page, and shows the view that the address names.

import { prepareAnalysis } from "./analyse.js";
import { get } from "./api.js";
import { bench, watchBench } from "./bench.js";
import { byId } from "./dom.js";
import { showRun } from "./run.js";
import { showRuns } from "./runs.js";
import { prepareSetup, replan } from "./setup.js";

const VIEWS = { setup: replan, run: showRun, runs: showRuns, analyse() {} };

function route() {
  const [asked, name] = location.hash.slice(1).split("/");
  const view = Object.hasOwn(VIEWS, asked) ? asked : bench.sitting?.active ? "run" : "setup";
  for (const each of Object.keys(VIEWS)) {
    byId(`${each}-view`).hidden = each !== view;
    document.querySelector(`nav [href="#${each}"]`).ariaCurrent = each === view ? "page" : null;
  }
  VIEWS[view](name ? decodeURIComponent(name) : null);
}

const [choices] = await Promise.all([get("choices"), watchBench()]);
prepareSetup(choices);
prepareAnalysis(choices);
addEventListener("hashchange", route);
route();
