// What keeps a slip of the hand from becoming a request.

import { h } from "./dom.js";
import { redraw } from "./page.js";

let question = null;
let isTouch = false;

/** The second click of a double click does nothing, nor does a key that is held down, except on a button that `repeats`. */
export function ignoreRepeats() {
  const ignore = (event) => {
    if (event.target.closest(".repeats")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", (event) => event.detail > 1 && event.target.closest("button:not(.plain)") && ignore(event), true);
  addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && ignore(event), true);
  addEventListener("pointerover", (event) => (isTouch = event.pointerType === "touch"), true);
}

/** What is under the pointer must not move. A finger that has been lifted points at nothing. */
export const isPointedAt = (selector) => !isTouch && document.querySelector(`${selector}:hover`) !== null;

/** Ask before doing what cannot be undone. `verb` labels the button that does it. */
export function askFirst(title, explanation, verb, onYes) {
  question = { title, explanation, verb, onYes };
  redraw();
}

export function dropQuestion() {
  question = null;
  redraw();
}

export function questionDialog() {
  if (!question) return null;
  const { title, explanation, verb, onYes } = question;
  const close = (event) => event.target.closest("dialog").close();
  const agree = (event) => {
    close(event);
    dropQuestion();
    onYes();
  };
  return h(
    "dialog.question",
    { key: "question", role: "alertdialog", "aria-labelledby": "question", onclose: dropQuestion },
    h("header", {}, h("h2", { id: "question" }, title)),
    h("article", {}, explanation),
    h("footer.buttons", {}, h("button", { onclick: close, autofocus: true }, "Go back"), h("button.danger", { onclick: agree }, verb)),
  );
}
