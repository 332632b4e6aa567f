// Sorts what can be used on a page into forms. Fields outside forms, buttons and keys become forms too,
// so that the explorer needs only one idea of an action.

const CLICKS = ["click", "mousedown", "mouseup", "pointerdown", "pointerup"];
const KEYS = ["keydown", "keyup", "keypress"];
const CLICKABLE_ROLE = /^(button|link|tab|menuitem\w*|option|switch|checkbox|radio|treeitem|combobox)$/;
const NAMED_KEY = /["'`](Escape|Enter|Arrow(?:Up|Down|Left|Right)|Delete|Backspace|Home|End|Tab|Page(?:Up|Down))["'`]/g;
const LETTER_KEY = /\.key\s*===?\s*["'`]([a-z/?])["'`]/g;
const MAX_BUTTONS = 4;
const MAX_HOVERS_OF_A_KIND = 8;
// As in `data-method="delete"` and `hx-delete`.
const WRITING_METHOD = /^(post|put|patch|delete)$/i;

const listens = (target, types) => agent.handlers(target, types).length > 0;

function isSubmit(element) {
  // A web component states the type of the button in its shadow root.
  const stated = element.form ? null : element.getRootNode().host?.getAttribute("type");
  const type = /^(submit|button|reset)$/.test(stated) ? stated : element.type;
  return element.matches("button, input") && /^(submit|image)$/.test(type) && agent.formOf(element) !== null;
}

const holds = (around, element) => agent.ancestors(element).includes(around);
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

// The method that a script sends the link `element` with, if an attribute says that it writes.
agent.writingMethod = (element) => {
  const stated = [...element.attributes].filter(({ name }) => name.includes("-"));
  const words = stated.map(({ name, value }) => (name.endsWith("-method") ? value.trim() : name.split("-").pop()));
  const isTarget = (index) => stated[index].name.endsWith("-method") || stated[index].value.includes("/");
  return words.find((word, index) => WRITING_METHOD.test(word) && isTarget(index))?.toLowerCase();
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
  const own = (test) => [...clickables].filter((element) => agent.formOf(element) === form && test(element));
  const submits = own(isSubmit);
  const elements = submits.length > 0 ? submits : own(() => true).slice(0, MAX_BUTTONS);
  elements.forEach((element) => clickables.delete(element));
  const buttons = elements.map((element) => click(element));
  const line = fields.find((field) => isTyped(field) && !field.isInOtherTab);
  if (buttons.length === 0 && line) buttons.push(key(line.element, "Enter"));
  if (buttons.length === 0 && fields.every(({ element, isInOtherTab }) => element.type === "hidden" || isInOtherTab)) return [];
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
    const buttons = [...clickables].filter((it) => holds(around, it) && agent.role(it) === "button");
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
    const belongs = (field) => field === first || (near && holds(near.around, field.element)) || isSibling(field.element);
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

// Of a long list, the first rows and the last, which is most often the newest.
function hovers(hoverables) {
  const forms = [...hoverables].map((element) =>
    scripted("hover", element, [], [{ element, isHover: true, label: agent.hoverLabel(element) }]),
  );
  return forms.filter((form) => {
    const alike = forms.filter(({ kind }) => kind === form.kind);
    return alike.indexOf(form) < MAX_HOVERS_OF_A_KIND - 1 || alike.at(-1) === form;
  });
}

// `fields` are `{element}`, and `writingLinks` also have `url` and `method`; the others hold elements.
agent.sortIntoForms = ({ fields, clickables, doubleClickables, hoverables, writingLinks, scrolled, hasDialog }) => {
  // A field in another tab counts only if some of its form can be used.
  const shown = fields.filter((field) => !field.isInOtherTab).map((field) => field.element);
  const owners = new Set([...shown, ...[...clickables].filter(isSubmit)].map(agent.formOf).filter(Boolean));
  const forms = [...owners].flatMap((form) =>
    realForm(form, fields.filter((field) => agent.formOf(field.element) === form), clickables),
  );
  const isLoose = ({ element }) => !agent.formOf(element) && element.type !== "hidden";
  forms.push(...looseForms(fields.filter(isLoose), clickables));
  for (const { element, url, method } of writingLinks) forms.push({ action: url, method, fields: [], buttons: [click(element)] });
  forms.push(...hovers(hoverables));
  if (scrolled.length > 0) forms.push(scripted("scroll", null, [], [{ scrolled, label: "down" }]));

  for (const element of [...clickables].filter((it) => !it.matches(":disabled, [aria-disabled=true]"))) {
    forms.push(scripted(agent.role(element), element, [], [click(element)]));
  }
  for (const element of doubleClickables) forms.push(scripted("double-click", element, [], [click(element, 2)]));
  const keys = new Set([...[window, document, document.body].filter(Boolean).flatMap(keysOf), ...(hasDialog ? ["Escape"] : [])]);
  for (const name of keys) forms.push({ ...scripted("key", null, [], [key(null, name)]), isLayout: !hasDialog });
  return forms;
};
