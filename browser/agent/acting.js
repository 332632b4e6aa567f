// Fills in fields, and finds the point to click. The driver then sends real mouse and key events.

function announce(element) {
  element.dispatchEvent(new Event("input", { bubbles: true, composed: true }));
  element.dispatchEvent(new Event("change", { bubbles: true }));
}

function type(element, text) {
  const owner = element.ownerDocument;
  const key = [...text].pop() ?? "Backspace";
  const press = (name) => element.dispatchEvent(new KeyboardEvent(name, { key, bubbles: true, composed: true }));
  element.focus();
  if (element.select) element.select();
  else owner.getSelection().selectAllChildren(element);
  press("keydown");
  // Unlike setting the value, this is the editing that a keyboard does, in any script.
  owner.execCommand(text ? "insertText" : "delete", false, text);
  press("keyup");
}

function enter({ element, isInOtherTab }, { text, checked, choices, file }) {
  if (checked !== undefined) {
    if (element.checked !== checked && (checked || element.type === "checkbox")) element.click();
  } else if (choices) {
    for (const option of element.options) option.selected = choices.includes(option.value);
    announce(element);
  } else if (file) {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(file.bytes)], file.name, { type: file.media_type }));
    element.files = transfer.files;
    announce(element);
  } else if (isInOtherTab || /^(date|month|week|time|datetime-local|color|range)$/.test(element.type)) {
    // React hides the setter to tell its own changes from a person's.
    Reflect.set(Object.getPrototypeOf(element), "value", text, element);
    announce(element);
  } else {
    type(element, text);
  }
}

// Tells whether the page still had every field.
agent.fill = async (entries) => {
  let hadAll = true;
  for (const { handle, ...entry } of entries) {
    const field = agent.target(handle);
    const element = field?.element;
    hadAll &&= Boolean(element?.isConnected);
    if (!element?.isConnected) continue;
    agent.used = element;
    enter(field, entry);
    // A framework draws between two fields, as it does for a person.
    await agent.idle();
  }
  return hadAll;
};

// The same button after the page has drawn it anew.
function redrawn(trigger) {
  const signature = trigger.element.localName;
  agent.read();
  return agent.triggers.find((it) => it.label === trigger.label && it.element?.localName === signature);
}

function reachablePoint(element) {
  const find = () =>
    agent.points(element).find((point) => agent.isOnScreen(point) && agent.reaches(agent.elementAt(point.x, point.y), element));
  const point = find();
  if (point) return point;
  element.scrollIntoView({ block: "center", inline: "center", behavior: "instant" });
  return find();
}

// How to set off the trigger `handle`: `{key}`, `{x, y, count}`, or why not. Scrolling is done here.
agent.aim = async (handle, mayBeRedrawn) => {
  let trigger = agent.target(handle);
  if (trigger?.element && !trigger.element.isConnected) trigger = mayBeRedrawn ? redrawn(trigger) : null;
  if (!trigger) return { gesture: "gone" };
  const { element, key, count } = trigger;
  agent.used = element;
  if (trigger.scrolled) return agent.scrollThrough(trigger.scrolled).then(() => ({ gesture: "done" }));
  if (trigger.isHover) {
    const point = reachablePoint(element);
    return point ? { gesture: "hover", ...point } : { gesture: "covered" };
  }
  const form = element?.form;
  const submits = key ? key === "Enter" : /^(submit|image)$/.test(element.type) && !element.formNoValidate;
  if (element?.matches(":disabled, [aria-disabled=true]")) return { gesture: "refused" };
  if (form && submits && !form.hasAttribute("novalidate") && form.matches(":invalid")) return { gesture: "refused" };
  if (key) {
    element?.focus();
    return { gesture: "key", key };
  }
  const point = reachablePoint(element);
  return point ? { gesture: "click", ...point, count } : { gesture: "covered" };
};

let restore = [];

// Outlines the elements with these handles, or else the one that was used last.
agent.outline = (handles) => {
  const named = handles.map((handle) => agent.target(handle)?.element);
  const elements = (named.length > 0 ? named : [agent.used]).filter((element) => element?.isConnected);
  const [x, y] = [scrollX, scrollY];
  restore = [() => scrollTo({ left: x, top: y, behavior: "instant" })];
  for (const element of elements) {
    const options = { duration: Infinity };
    // An animation changes no attribute, so the page's own observers notice nothing.
    const outline = { outline: "3px solid #e6007e", outlineOffset: "-1px" };
    const animation = element.animate([outline, outline], options);
    restore.push(() => animation.cancel());
  }
  const first = elements[0];
  const top = first?.getBoundingClientRect().top ?? 0;
  if (first && (top < 0 || top > innerHeight * 0.8 || first.ownerDocument !== document)) {
    first.scrollIntoView({ block: first.offsetHeight > innerHeight ? "start" : "center", behavior: "instant" });
    scrollTo({ left: x, behavior: "instant" });
  }
};

agent.removeOutlines = () => restore.splice(0).forEach((undo) => undo());
