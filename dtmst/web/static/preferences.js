// Settings of the page that outlast a visit, such as the microphone and snapping.

const keyOf = (control) => `dtmst.${control.id}`;
const propertyOf = (control) => (control.type === "checkbox" ? "checked" : "value");

/** A browser that refuses its store only forgets them. */
export function recalled(control) {
  try {
    return JSON.parse(localStorage.getItem(keyOf(control)));
  } catch {
    return null;
  }
}

/** The control takes the value that it had last time, and keeps each new one. */
export function remembered(control) {
  const property = propertyOf(control);
  control[property] = recalled(control) ?? control[property];
  control.addEventListener("change", () => {
    try {
      localStorage.setItem(keyOf(control), JSON.stringify(control[property]));
    } catch {
      // It holds for this visit all the same.
    }
  });
}
