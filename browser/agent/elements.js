// What a person would say of one element: its name, its role, and where it is on the screen.

const STATE_CLASS = /\d|^(is|has|ng|css|sc|js)-|active|selected|open|focus|hover|show|current|checked|even|odd|[:[/]/i;

agent.style = (element) => element.ownerDocument.defaultView.getComputedStyle(element);
agent.line = (text) => (text ?? "").replace(/\s+/g, " ").trim();

// The parent as it is drawn: through slots, shadow roots and frames.
agent.parent = (node) =>
  node.assignedSlot ?? node.parentElement ?? node.parentNode?.host ?? node.parentNode?.defaultView?.frameElement ?? null;

agent.ancestors = (element) => {
  const chain = [];
  for (let next = element; next; next = agent.parent(next)) chain.push(next);
  return chain;
};

// The form of a control. That of a web component, or of a control in its shadow root, is the one around it.
agent.formOf = (element) => {
  if (element.form?.localName === "form") return element.form;
  if (!element.getRootNode().host && !element.localName.includes("-")) return null;
  return agent.ancestors(element).find((it) => it.localName === "form" && it.ownerDocument === element.ownerDocument) ?? null;
};

// The web component that `element` is the control of.
agent.component = (element) => {
  const root = element.getRootNode();
  return root.host && root.querySelectorAll("input:not([type=hidden]), select, textarea").length === 1 ? root.host : null;
};

// The children as they are drawn.
agent.children = (element) => {
  const name = element.localName;
  if (name === "iframe" || name === "frame") return [element.contentDocument?.body].filter(Boolean);
  if (name === "slot" && element.assignedNodes().length > 0) return element.assignedNodes();
  if (name === "details" && !element.open) return [...element.children].filter((it) => it.localName === "summary");
  // A form's fields hide its own properties of the same name.
  return Reflect.get(Node.prototype, "childNodes", element.shadowRoot ?? element);
};

function ownSignature(element) {
  const id = element.getAttribute("id");
  if (id && /^[a-z][a-z_-]*$/i.test(id) && !/zq[a-z]{5}/i.test(id)) return `${element.localName}#${id}`;
  const classes = [...element.classList].filter((name) => !STATE_CLASS.test(name));
  return [element.localName, ...classes.slice(0, 2)].join(".");
}

// A selector for elements like this one, which holds no row's number and no state.
agent.signature = (element) => {
  const own = ownSignature(element);
  if (own !== element.localName) return own;
  const around = agent.ancestors(element).slice(1, 5).map(ownSignature);
  const named = around.find((signature) => /[.#]/.test(signature) && !/^(body|html)\b/.test(signature));
  return named ? `${named} ${own}` : own;
};

agent.label = (element) => {
  const root = element.getRootNode();
  const ids = element.getAttribute("aria-labelledby")?.split(/\s+/) ?? [];
  const isField = element.matches("input, select, textarea") || element.isContentEditable;
  const labelText = (label) => label.innerText.replace(element.localName === "select" ? element.innerText : "", "");
  const picture = () => element.querySelector("[alt], [aria-label], [title], title");
  const candidates = [
    () => ids.map((id) => root.getElementById?.(id)?.textContent ?? "").join(" "),
    () => element.getAttribute("aria-label"),
    () => (element.matches("input:is([type=submit], [type=button], [type=reset])") ? element.value : ""),
    () => (isField ? [...(element.labels ?? [])].map(labelText).join(" ") : (element.innerText ?? element.textContent)),
    () => (!isField && element.querySelector("slot") ? root.host?.textContent : ""),
    ...["label", "aria-label"].map((name) => () => (isField ? agent.component(element)?.getAttribute(name) : "")),
    ...["placeholder", "alt", "title"].map((name) => () => element.getAttribute(name)),
    ...["alt", "aria-label", "title"].map((name) => () => picture()?.getAttribute(name)),
    () => (isField ? "" : picture()?.textContent),
  ];
  for (const candidate of candidates) {
    const text = agent.line(candidate());
    if (text) return [...text].slice(0, 60).join("").trim();
  }
  return "";
};

agent.role = (element) => {
  const implied = { a: "link", button: "button", input: "button", summary: "button", img: "image", tr: "row" };
  return element.getAttribute("role")?.split(" ")[0] || implied[element.localName] || "element";
};

// Where the viewport of `element`'s frame begins in that of the whole page.
agent.frameOffset = (element) => {
  const frame = element.ownerDocument.defaultView.frameElement;
  if (!frame) return { x: 0, y: 0 };
  const [box, outer, style] = [frame.getBoundingClientRect(), agent.frameOffset(frame), agent.style(frame)];
  return {
    x: outer.x + box.left + frame.clientLeft + parseFloat(style.paddingLeft),
    y: outer.y + box.top + frame.clientTop + parseFloat(style.paddingTop),
  };
};

// The element that a click at this point of the page's viewport would reach.
agent.elementAt = (x, y) => {
  let found = document.elementFromPoint(x, y);
  while (found) {
    const inner = found.shadowRoot ?? found.contentDocument;
    const member = found.shadowRoot ? found : inner?.documentElement;
    if (!member) break;
    const offset = agent.frameOffset(member);
    const deeper = inner.elementFromPoint(x - offset.x, y - offset.y);
    if (!deeper || deeper === found) break;
    found = deeper;
  }
  return found;
};

// Points spread over `element`, its middle first, in the page's viewport.
agent.points = (element) => {
  const isSized = (box) => box.width >= 1 && box.height >= 1;
  const inner = () => [...element.querySelectorAll("*")].slice(0, 5).map((child) => child.getBoundingClientRect());
  const box = [...element.getClientRects()].find(isSized) ?? inner().find(isSized);
  if (!box) return [];
  const offset = agent.frameOffset(element);
  const spread = [[0.5, 0.5], [0.15, 0.25], [0.85, 0.25], [0.15, 0.75], [0.85, 0.75]];
  return spread.map(([across, down]) => ({
    x: offset.x + box.left + across * box.width,
    y: offset.y + box.top + down * box.height,
  }));
};

agent.isOnScreen = ({ x, y }) => x >= 0 && y >= 0 && x < innerWidth && y < innerHeight;

// Whether a click on `hit` is one on `element`.
agent.reaches = (hit, element) =>
  Boolean(hit) &&
  (agent.ancestors(hit).some((it) => it === element || (it.localName === "label" && it.control === element)) ||
    (hit === element.getRootNode().host && element.querySelector("slot") !== null));

// Numbers by which the driver names elements. They last until the page is read again.
let handles = [];
agent.forgetHandles = () => (handles = []);
agent.handle = (target) => handles.push(target) - 1;
agent.target = (handle) => handles[handle];
