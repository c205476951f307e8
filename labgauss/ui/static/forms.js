// Reading a form, and showing a complaint beside the field that it is about.

import { element, fill, sentence } from "./dom.js";

const FLAG = /--(set \w+|[a-z][a-z-]*)/g;
const fieldOf = (form, flag) => form.elements[flag.replace(" ", ".").replaceAll("-", "_")];

/** The fields that are filled in and in view. */
export function values(form) {
  const filled = [...form.elements]
    .filter((field) => field.name && field.type !== "file" && !field.closest("label").hidden)
    .map((field) => [field.name, field.type === "checkbox" ? field.checked : field.value.trim()]);
  return Object.fromEntries(filled.filter(([, value]) => value !== ""));
}

/** Give a menu these [value, text] pairs, and keep its choice if that is among them. */
export function offer(select, options) {
  const chosen = select.value;
  fill(
    select,
    options.map(([value, text]) => new Option(text, value, false, `${value}` === chosen)),
  );
}

/** A message that was written for the command line, with each flag as its field's label. */
export function inWordsOf(form, message) {
  return message.replace(FLAG, (whole, flag) => {
    const label = fieldOf(form, flag)?.labels?.[0].querySelector("span");
    return label ? `“${label.textContent}”` : whole;
  });
}

export function clearComplaint(form) {
  form.querySelector("footer .error").textContent = "";
  form.querySelector(".beside")?.remove();
  form.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
}

export function complain(form, { message, field }) {
  clearComplaint(form);
  const flagged = [...message.matchAll(FLAG)].map(([, flag]) => fieldOf(form, flag));
  const input = form.elements[field] ?? flagged.find(Boolean);
  const text = sentence(inWordsOf(form, message));
  if (!input) return fill(form.querySelector("footer .error"), text);
  input.setAttribute("aria-invalid", "true");
  input.closest("label").after(element("p", { class: "error beside", role: "alert" }, text));
}
