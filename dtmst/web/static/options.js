// The options that the server declares. One without a control in the page gets a plain one.

import { $, $$, capitalised, element } from "./helpers.js";

const FIELDS = {
  str: { type: "text" },
  int: { type: "number" },
  float: { type: "number", step: "any" },
};

function plainControl(name, { label, help, type, choices }) {
  if (type === "bool") {
    const box = element("input", { name, type: "checkbox" });
    return element("label", { className: "check", title: help }, box, label);
  }
  const control = choices.length
    ? element("select", { name }, new Option("auto", ""), ...choices.map((c) => new Option(c)))
    : element("input", { name, autocomplete: "off", ...FIELDS[type] });
  const hint = element("small", { className: "hint" }, `${capitalised(help)}.`);
  return element("label", { className: "option", title: help }, `${label} `, control, hint);
}

/** `place` gives the selector of the part of the page to which an option belongs. */
export function addControls(options, place) {
  for (const [name, option] of Object.entries(options)) {
    if (!$(`[name=${name}]`)) $(place(option)).append(plainControl(name, option));
  }
}

function valueOf(control) {
  if (control.type === "checkbox") return control.checked;
  return ["number", "range"].includes(control.type) ? control.valueAsNumber : control.value;
}

/** What the named controls inside `selector` say. Empty and disabled ones say nothing. */
export function readControls(selector) {
  const given = $$(`:is(${selector}) [name]:enabled`).filter(
    ({ type, checked, value }) =>
      value !== "" && (checked || !["radio", "checkbox"].includes(type)),
  );
  return Object.fromEntries(given.map((control) => [control.name, valueOf(control)]));
}

/** Controls that `values` does not name are emptied, where they can be. */
export function writeControls(selector, values) {
  for (const control of $$(`${selector} [name]`)) {
    const value = values[control.name];
    if (control.type === "checkbox") control.checked = Boolean(value);
    else if (control.type === "radio") control.checked ||= value === control.value;
    else if (value !== undefined || control.type !== "range") control.value = value ?? "";
  }
}
