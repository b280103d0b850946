// What any page has one of: its drawing, its notice, its theme, and its way to the API.

import { h, patch } from "./dom.js";

const NOTICE_MS = 6000;
const MAX_NOTICES = 3;

let view = () => [];
let frame = 0;
let notices = [];

/** `body` gives the page's elements, and is called again after each `redraw`. A dialog among them is opened. */
export function showPage(body) {
  view = body;
  if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
  history.replaceState(null, "", location.pathname + location.hash); // The token has become a cookie.
  redraw();
}

export function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    const said = h("div.notice", { key: "notice", role: "alert" }, notices.map((each) => h("p", { key: each, class: each.isError && "error" }, each.text)));
    patch(document.body, h("body", {}, view(), said).children);
    document.querySelector("dialog:not([open])")?.showModal();
  });
}

export function tell(text, isError = false) {
  const told = { text, isError };
  notices = [...notices.filter((each) => each.text !== text), told];
  // Good news makes room first, so that a run of fills cannot push out an error.
  if (notices.length > MAX_NOTICES) notices.splice(Math.max(0, notices.slice(0, -1).findIndex((each) => !each.isError)), 1);
  redraw();
  setTimeout(() => {
    notices = notices.filter((each) => each !== told);
    redraw();
  }, NOTICE_MS);
}

export function themeSwitch() {
  const onclick = () => {
    const isDark = getComputedStyle(document.documentElement).colorScheme === "dark";
    document.documentElement.dataset.theme = localStorage.theme = isDark ? "light" : "dark";
  };
  return h("button", { onclick, "aria-label": "Switch between light and dark" }, "◐");
}

/** An error's message is fit to show. */
export async function api(method, path, body) {
  const response = await fetch(`api/${path}`, { method, headers: { "Content-Type": "application/json" }, body: body && JSON.stringify(body) }).catch(() => {
    throw new Error(`pitsim did not answer.${method === "GET" ? "" : " Check whether this was done before you try again."}`);
  });
  if (response.ok) return response.status === 204 ? null : response.json();
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `pitsim could not do that (HTTP ${response.status}).`);
}
