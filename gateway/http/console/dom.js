// Views describe the page with h(); patch() changes only what differs, so focus, hover and scroll
// survive an update. Strings only ever become text nodes: nothing here can parse markup.

const SVG = "http://www.w3.org/2000/svg";
const LIVE_PROPERTIES = new Set(["value", "checked"]);

/** `name` is a tag with optional classes, as in "td.number". `props.class` adds one more, or a list of them. */
export function h(name, props = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const className = [...classes, props.class].flat().filter(Boolean).join(" ") || undefined;
  const kept = children.flat(Infinity).filter((child) => child !== null && child !== undefined && child !== false);
  return { tag, props: { ...props, class: className }, children: kept };
}

export function patch(parent, children) {
  const keyed = new Map([...parent.childNodes].filter((node) => node.key !== undefined).map((node) => [node.key, node]));
  const wanted = new Set(children.map((child) => child.props?.key));
  for (const [key, node] of keyed) if (!wanted.has(key)) node.remove();
  children.forEach((child, place) => {
    const here = parent.childNodes[place];
    const key = child.props?.key;
    let node = key === undefined ? here : keyed.get(key);
    if (!node || node.key !== key || node.localName !== child.tag) node = create(parent, child);
    if (node !== here) parent.insertBefore(node, here ?? null);
    if (child.tag) update(node, child);
    else if (node.data !== String(child)) node.data = child;
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode("");
  const isSvg = child.tag === "svg" || parent.namespaceURI === SVG;
  const node = isSvg ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
  return Object.assign(node, { key: child.props.key, given: {} });
}

function update(node, { props, children }) {
  patch(node, children);
  for (const name of new Set([...Object.keys(node.given), ...Object.keys(props)])) {
    const value = props[name];
    if (LIVE_PROPERTIES.has(name)) {
      if (value !== undefined && node[name] !== value) node[name] = value;
    } else if (name === "key" || value === node.given[name]) continue;
    else if (name === "style") node.style.cssText = value ?? "";
    else if (name.startsWith("on")) node[name] = value && ((event) => void value(event)); // A returned false would cancel it.
    else if (value === undefined || value === null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
  node.given = props;
}

/** Arrow keys move among the elements with a `data-column`, so that a long list is one Tab stop. */
export function moveWithArrows(event) {
  const from = event.target.closest("[data-column]");
  const down = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!from || !(down || across)) return;
  const peers = down
    ? [...event.currentTarget.querySelectorAll(`[data-column="${from.dataset.column}"]`)]
    : [...from.closest("tr").querySelectorAll("[data-column]")];
  peers[peers.indexOf(from) + (down || across)]?.focus();
  event.preventDefault();
}

/** Bring a row to the middle of its own list. `scrollIntoView` would move the page too, under a finger. */
export function reveal(row) {
  const list = row?.closest(".scroll");
  if (list) list.scrollTop += row.getBoundingClientRect().top - list.getBoundingClientRect().top - list.clientHeight / 2;
}
