// Talking to the console. Every address is relative, and so carries the token.

export class Refusal extends Error {
  constructor(message, status, field) {
    super(message);
    Object.assign(this, { status, field });
  }
}

export async function request(path, options) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Refusal("the console does not answer.", 0);
  });
  if (response.ok) return response;
  const fallback = { detail: `the console answered ${response.status}. See its terminal.` };
  const { detail, field } = await response.json().catch(() => fallback);
  throw new Refusal(detail, response.status, field);
}

export const posting = (body = {}) => ({
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify(body),
});

export const get = async (path, options) => (await request(path, options)).json();
export const post = (path, body) => get(path, posting(body));
export const runPath = (name) => `runs/${encodeURIComponent(name)}`;

export async function download(name, path, options) {
  const content = await (await request(path, options)).arrayBuffer();
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * A function that has the task run soon. The task never runs twice at once, so a slow answer
 * cannot overtake a later one. With `rest`, it also runs again after as many milliseconds as that gives.
 */
export function scheduled(task, rest) {
  let busy = false,
    wanted = false,
    timer;
  return async function trigger() {
    wanted = true;
    if (busy) return;
    clearTimeout(timer);
    busy = true;
    while (wanted) {
      wanted = false;
      await task().catch(reportError);
    }
    busy = false;
    if (rest) timer = setTimeout(trigger, rest());
  };
}
