// Sorts what can be used on a page into forms. Fields outside forms, buttons and keys become forms too,
// so that the explorer needs only one idea of an action.

const CLICKS = ["click", "mousedown", "mouseup", "pointerdown", "pointerup"];
const KEYS = ["keydown", "keyup", "keypress"];
const CLICKABLE_ROLE = /^(button|link|tab|menuitem\w*|option|switch|checkbox|radio|treeitem|combobox)$/;
const NAMED_KEY = /["'`](Escape|Enter|Arrow(?:Up|Down|Left|Right)|Delete|Backspace|Home|End|Tab|Page(?:Up|Down))["'`]/g;
const LETTER_KEY = /\.key\s*===?\s*["'`]([a-z/?])["'`]/g;
const MAX_BUTTONS = 4;

const listens = (target, types) => agent.handlers(target, types).length > 0;
const isSubmit = (element) => element.form && element.matches("button, input") && /^(submit|image)$/.test(element.type);
const isTyped = ({ element }) => !element.matches("select, [type=checkbox], [type=radio], [type=range], [type=hidden]");

agent.isField = (element) =>
  element.matches("select, textarea, input:not([type=submit], [type=button], [type=reset], [type=image])") ||
  (element.isContentEditable && !element.parentElement?.isContentEditable);

// The URL that `element` leads to, unless it only stands in for a button.
agent.destination = (element) => {
  const written = element.matches("a, area") ? element.getAttribute("href")?.trim() : null;
  if (!written || (written.startsWith("#") && !/^#!?\//.test(written))) return null;
  const url = URL.canParse(written, element.baseURI) ? new URL(written, element.baseURI) : null;
  return url && /^https?:$/.test(url.protocol) ? url.href : null;
};

// "sure" for what is made to be clicked, "maybe" for what may only listen on behalf of its contents.
agent.clickability = (element, style, parentStyle) => {
  if (element.matches("html, body, form, label[for], label:has(input, select, textarea), [type=reset]")) return null;
  if (element.matches("button, input, summary") || CLICKABLE_ROLE.test(element.getAttribute("role"))) return "sure";
  if (element.matches("a[href]")) {
    const isPlain = /^(#.|mailto:|tel:)/.test(element.getAttribute("href")) && !Object.keys(element.dataset).length;
    return isPlain && !listens(element, CLICKS) ? null : "sure";
  }
  return listens(element, CLICKS) || (style.cursor === "pointer" && parentStyle?.cursor !== "pointer") ? "maybe" : null;
};

agent.isDoubleClickable = (element) => !element.matches("html, body") && listens(element, ["dblclick"]);

// The keys that the handlers on `target` name.
function keysOf(target) {
  const source = agent.handlers(target, KEYS).map((handler) => String(handler).slice(0, 4000)).join();
  return [...new Set([NAMED_KEY, LETTER_KEY].flatMap((pattern) => [...source.matchAll(pattern)].map((it) => it[1])))];
}

const click = (element, count = 1) => ({ element, count, label: agent.label(element) || agent.signature(element) });
const key = (element, name) => ({ element, key: name, label: name });

function scripted(role, element, fields, buttons) {
  const isLayout = element && agent.ancestors(element).some((it) => it.matches("header, nav, footer, aside"));
  const kind = element ? agent.signature(element) : "page";
  return { role, kind, isLayout: Boolean(isLayout), fields, buttons };
}

function realForm(form, fields, clickables) {
  const own = (test) => [...clickables].filter((element) => element.form === form && test(element));
  const submits = own(isSubmit);
  const elements = submits.length > 0 ? submits : own(() => true).slice(0, MAX_BUTTONS);
  elements.forEach((element) => clickables.delete(element));
  const buttons = elements.map((element) => click(element));
  const line = fields.find(isTyped);
  if (buttons.length === 0 && line) buttons.push(key(line.element, "Enter"));
  if (buttons.length === 0 && fields.every(({ element }) => element.type === "hidden")) return [];
  const isNative = submits.length > 0 || (elements.length === 0 && line);
  const hasTarget = form.hasAttribute("action") || form.hasAttribute("method") || !listens(form, ["submit"]);
  const action = Reflect.get(HTMLFormElement.prototype, "action", form);
  if (isNative && hasTarget && /^https?:/.test(action) && form.getAttribute("method") !== "dialog") {
    return [{ form, action, fields, buttons }];
  }
  return [{ form, ...scripted(buttons.length > 0 ? "form" : "change", form, fields, buttons) }];
}

// The nearest element around a field that also holds a few buttons, and those buttons.
function surroundings(field, clickables) {
  for (const around of agent.ancestors(field.element).slice(1, 6)) {
    const buttons = [...clickables].filter((it) => around.contains(it) && agent.role(it) === "button");
    if (buttons.length > 0) return buttons.length <= MAX_BUTTONS ? { around, buttons } : null;
  }
  return null;
}

function looseForms(loose, clickables) {
  const forms = [];
  while (loose.length > 0) {
    const first = loose.find(isTyped) ?? loose[0];
    const { element } = first;
    const near = isTyped(first) ? surroundings(first, clickables) : null;
    const isSibling = (other) => element.type === "radio" && other.name === element.name && other.type === "radio";
    const belongs = (field) => field === first || near?.around.contains(field.element) || isSibling(field.element);
    const fields = loose.filter(belongs);
    loose = loose.filter((field) => !belongs(field));
    near?.buttons.forEach((button) => clickables.delete(button));
    const keys = new Set(keysOf(element));
    if (isTyped(first) && element.type !== "file" && (!near || listens(element, KEYS))) keys.add("Enter");
    const buttons = [...(near?.buttons ?? []).map((it) => click(it)), ...[...keys].map((name) => key(element, name))];
    forms.push(scripted(near ? "form" : buttons.length > 0 ? "key" : "change", element, fields, buttons));
  }
  return forms;
}

// `fields` are `{element}`; the others are sets of elements.
agent.sortIntoForms = ({ fields, clickables, doubleClickables, hasDialog }) => {
  const owned = [...fields.map((field) => field.element), ...[...clickables].filter(isSubmit)];
  const owners = new Set(owned.map((element) => element.form).filter(Boolean));
  const forms = [...owners].flatMap((form) =>
    realForm(form, fields.filter((field) => field.element.form === form), clickables),
  );
  const isLoose = ({ element }) => !element.form && element.type !== "hidden";
  forms.push(...looseForms(fields.filter(isLoose), clickables));

  for (const element of [...clickables].filter((it) => !it.matches(":disabled, [aria-disabled=true]"))) {
    forms.push(scripted(agent.role(element), element, [], [click(element)]));
  }
  for (const element of doubleClickables) forms.push(scripted("double-click", element, [], [click(element, 2)]));
  const keys = new Set([...[window, document, document.body].filter(Boolean).flatMap(keysOf), ...(hasDialog ? ["Escape"] : [])]);
  for (const name of keys) forms.push({ ...scripted("key", null, [], [key(null, name)]), isLayout: !hasDialog });
  return forms;
};
