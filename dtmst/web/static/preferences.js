// Settings of the page that outlast a visit, such as the microphone and snapping.

const keyOf = (control) => `dtmst.${control.id}`;
const propertyOf = (control) => (control.type === "checkbox" ? "checked" : "value");

/** For localStorage, which may be full, or which the browser may refuse altogether. */
export function ifPossible(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

export const recalled = (control) =>
  ifPossible(() => JSON.parse(localStorage.getItem(keyOf(control))));

/** The control takes the value that it had last time, and keeps each new one. */
export function remembered(control) {
  const property = propertyOf(control);
  control[property] = recalled(control) ?? control[property];
  const store = () => localStorage.setItem(keyOf(control), JSON.stringify(control[property]));
  control.addEventListener("change", () => ifPossible(store));
}
