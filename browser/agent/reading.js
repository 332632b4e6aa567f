// Writes what is shown as plain HTML, with shadow roots and frames in their places, so that the crawler
// reads it with the same code as a served page. Each form is written out anew, with its `data-stumble` marks.

const UNSHOWN = new Set(["head", "script", "style", "template", "noscript", "link", "meta", "datalist", "base"]);
const VOID = new Set(["area", "br", "col", "embed", "hr", "img", "input", "source", "track", "wbr"]);
// These would make the parser read what follows differently.
const RENAMED = new Set(["html", "body", "form", "iframe", "frame", "frameset", "xmp", "plaintext", "dialog", "svg", "title"]);
const PICTURES = new Set(["img", "svg", "canvas", "video", "audio", "embed", "object", "iframe", "progress"]);
const DROPPED = /^(on|data-stumble)|^(style|src|srcset|href|xlink:href|d|points|form|hidden|poster|data|background)$/;
const STATE = /^(name|value|checked|type)$/;
const PANEL_CLASS = /(^|[\s_-])tabs?[_-]*(pane|panel|content)\b/i;
const MAX_ELEMENTS = 20000;
const MAX_WIDGETS = 400;
const MAX_DEPTH = 400;

const escape = (text) => text.replace(/[&<"]/g, (it) => ({ "&": "&amp;", "<": "&lt;", '"': "&quot;" })[it]);
const attribute = (name, value) => ` ${name}="${escape(String(value))}"`;

function attributes(element, alsoDropped) {
  let markup = "";
  for (const { name, value } of Reflect.get(Element.prototype, "attributes", element)) {
    if (DROPPED.test(name) || alsoDropped?.test(name)) continue;
    // What these classes hide is already left out, and a later rule may have overruled them.
    const kept = name === "class" ? value.replace(/(^|\s)(hidden|hide|d-none|is-hidden)(?=\s|$)/g, "") : value;
    markup += attribute(name.replace(/[\s/=>]/g, "-"), kept.slice(0, 500));
  }
  return markup;
}

function fieldName(element) {
  const id = /^[a-z][\w-]*$/i.test(element.id) ? element.id : "";
  const given = element.getAttribute("name") || agent.component(element)?.getAttribute("name");
  const name = given || agent.label(element) || id || element.type || "text";
  return given ? name : name.replace(/^[?/]+/, "") || "text";
}

function fieldMarkup({ element, isInOtherTab }, formId) {
  const shared =
    attribute("form", formId) +
    attribute("name", fieldName(element)) +
    attribute("data-stumble", agent.handle({ element, isInOtherTab })) +
    attributes(element, STATE);
  if (element.localName === "select") {
    const option = (it) =>
      `<option${attribute("value", it.value)}${it.selected ? " selected" : ""}` +
      `${it.matches(":disabled") ? " disabled" : ""}>${escape(it.label)}</option>`;
    return `<select${shared}>${[...element.options].map(option).join("")}</select>`;
  }
  if (element.localName !== "input") {
    return `<textarea${shared}>\n${escape(element.value ?? element.innerText.trim())}</textarea>`;
  }
  const value = element.type === "file" ? "" : attribute("value", element.value);
  return `<input${shared}${attribute("type", element.type)}${value}${element.checked ? " checked" : ""}>`;
}

function formMarkup({ form, action, method, role, kind, isLayout, buttons }, id) {
  const own = (name) => (form?.hasAttribute(name) ? attribute(name, form.getAttribute(name)) : "");
  const head = role
    ? ` method="post"${form ? own("novalidate") : " novalidate"}${attribute("data-stumble-role", role)}` +
      `${attribute("data-stumble-kind", kind)}${isLayout ? " data-stumble-layout" : ""}`
    : attribute("action", action) + (method ? ' method="post"' : ["method", "enctype", "novalidate"].map(own).join(""));
  const override = method && method !== "post" ? `<input type="hidden" name="_method"${attribute("value", method)}>` : "";
  const button = (trigger) => {
    const sent = role || trigger.key ? [] : ["name", "value", "formmethod", "formnovalidate"];
    const kept = sent.filter((name) => trigger.element.hasAttribute(name));
    const target = !role && trigger.element.hasAttribute("formaction") ? attribute("formaction", trigger.element.formAction) : "";
    return (
      `<button${attribute("data-stumble", agent.handle(trigger))}${attribute("aria-label", trigger.label)}${target}` +
      `${kept.map((name) => attribute(name, trigger.element.getAttribute(name))).join("")}></button>`
    );
  };
  return `<form${attribute("id", id)}${head}>${override}${buttons.map(button).join("")}</form>`;
}

// Whether a layer lies over the whole page, as behind a dialog.
function isVeiled() {
  const veils = (element) => {
    const box = element.getBoundingClientRect();
    return agent.style(element).position === "fixed" && box.width * box.height > 0.9 * innerWidth * innerHeight;
  };
  const corner = agent.elementAt(innerWidth - 3, innerHeight - 3);
  return document.querySelector(":modal") !== null || (corner !== null && agent.ancestors(corner).some(veils));
}

// Whether the hidden `element` is a part of a form that a tab or a heading of that form opens.
function isClosedPanel(element) {
  const form = element.parentElement?.closest("form");
  if (!form || element.matches("dialog, [role=dialog], [aria-modal], .modal")) return false;
  if (element.matches("[role=tabpanel]") || PANEL_CLASS.test(element.getAttribute("class"))) return true;
  const id = CSS.escape(element.getAttribute("id") ?? "");
  const opener = `:is([role=tab], [aria-expanded]):is([aria-controls~="${id}"], [href="#${id}"])`;
  return id !== "" && element.getRootNode().querySelector(opener) !== null;
}

class Reader {
  parts = [];
  links = [];
  fields = [];
  clickables = new Set();
  doubleClickables = new Set();
  hoverables = new Set();
  writingLinks = [];
  scrolled = [];
  hasDialog = false;
  hasContent = false;
  count = 0;
  isVeiled = isVeiled();

  canUse(element, style) {
    if (style.pointerEvents === "none" && !element.matches(":disabled, input")) return false;
    const points = agent.points(element.matches("[type=checkbox], [type=radio]") ? (element.labels[0] ?? element) : element);
    if (points.length === 0 || points[0].x + scrollX < 0 || points[0].y + scrollY < -1000) return false;
    const layer = () => agent.ancestors(element).some((it) => agent.style(it).position === "fixed");
    if (points[0].x > innerWidth && layer()) return false;
    if (!this.isVeiled) return true;
    const hits = points.filter(agent.isOnScreen).map(({ x, y }) => agent.elementAt(x, y));
    if (hits.length === 0) return layer();
    return hits.some((hit) => agent.reaches(hit, element) || (element.matches(":disabled") && hit?.contains(element)));
  }

  addField(element, isInOtherTab = false) {
    this.fields.push({ element, isInOtherTab, place: this.parts.push("") - 1 });
  }

  // A person would open the panel, and fill in what then shows. Fields that are hidden within it stay out.
  readClosedPanel(panel) {
    const { visibility } = agent.style(panel);
    for (const field of panel.querySelectorAll("input:not([type=hidden]), select, textarea")) {
      const chain = agent.ancestors(field);
      const isConcealed = (it) => agent.style(it).display === "none" && !isClosedPanel(it);
      const wouldShow = agent.style(field).visibility === visibility && !chain.slice(0, chain.indexOf(panel)).some(isConcealed);
      if (wouldShow && field.form && agent.isField(field) && !field.matches(":disabled")) this.addField(field, true);
    }
  }

  // Hidden fields are sent all the same, and a file input is often hidden behind a prettier button.
  readHidden(element, isNearShown) {
    const wanted = isNearShown ? "input[type=hidden], input[type=file]" : "input[type=hidden]";
    for (const input of element.matches(wanted) ? [element] : element.querySelectorAll("input[type=hidden]")) {
      if (!input.disabled) this.addField(input);
    }
  }

  // Tells whether the element, or anything in it, can be used.
  read(element, parentStyle, depth, isInsideControl) {
    const name = element.localName;
    if (UNSHOWN.has(name) || depth > MAX_DEPTH || this.count++ > MAX_ELEMENTS) return false;
    const style = agent.style(element);
    const isFaded = style.opacity === "0" && name !== "input" && name !== "select";
    if (style.display === "none" || style.visibility !== "visible" || isFaded || element.inert === true) {
      this.readHidden(element, !this.isVeiled);
      if (isClosedPanel(element)) this.readClosedPanel(element);
      return false;
    }
    if (name === "body" || element.shadowRoot) agent.readHoverRules(element.shadowRoot ?? element.ownerDocument);
    if (agent.awaitsScrolling(element, style)) this.scrolled.push(element);
    this.hasContent ||= PICTURES.has(name) || style.backgroundImage.includes("url(");
    this.hasDialog ||= element.matches("dialog, [role=dialog], [role=menu], [role=listbox], [aria-modal=true]");
    if (agent.isField(element)) {
      this.hasContent = true;
      if (!element.matches(":disabled") && this.canUse(element, style)) this.addField(element);
      return true;
    }

    const url = agent.destination(element);
    const clickability = url || isInsideControl ? null : agent.clickability(element, style, parentStyle);
    const tag = RENAMED.has(name) ? "div" : name === "input" ? "button" : name;
    const type = tag === "button" ? ' type="button"' : "";
    this.parts.push(`<${tag}${type}${attributes(element, name === "form" ? /^class$/ : null)}>`);
    let holdsControl = false;
    for (const child of agent.children(element)) {
      if (child.nodeType === Node.TEXT_NODE) {
        this.hasContent ||= /\S/.test(child.data);
        this.parts.push(escape(child.data));
      } else if (child.nodeType === Node.ELEMENT_NODE) {
        const isInside = isInsideControl || Boolean(url) || element.matches("button, summary, svg, label");
        holdsControl = this.read(child, style, depth + 1, isInside) || holdsControl;
      }
    }
    if (!VOID.has(tag)) this.parts.push(`</${tag}>`);

    const hasRoom = this.clickables.size + this.doubleClickables.size < MAX_WIDGETS;
    // A row with buttons in it may be clickable itself; a list that listens for its rows is not.
    const isClickable = clickability === "sure" || (clickability && (!holdsControl || style.cursor === "pointer"));
    if (url && this.canUse(element, style)) {
      const method = agent.writingMethod(element);
      if (method) this.writingLinks.push({ element, url, method });
      else this.links.push({ url, text: agent.label(element), handle: agent.handle({ element, count: 1 }) });
    } else if (isClickable && hasRoom && this.canUse(element, style)) {
      this.clickables.add(element);
    }
    if (!holdsControl && hasRoom && agent.isDoubleClickable(element) && this.canUse(element, style)) {
      this.doubleClickables.add(element);
    }
    if (this.hoverables.size < MAX_WIDGETS && agent.isHoverable(element) && this.canUse(element, style)) {
      this.hoverables.add(element);
    }
    this.hasContent ||= clickability === "sure";
    return holdsControl || Boolean(url) || Boolean(isClickable);
  }
}

agent.read = () => {
  agent.forgetHandles();
  agent.all().forEach((frame) => frame.forgetTimers());
  const reader = new Reader();
  const isHtml = /html/.test(document.contentType);
  if (isHtml && document.body) reader.read(document.body, null, 0, false);
  const forms = agent.sortIntoForms(reader);
  agent.triggers = forms.flatMap((form) => form.buttons);
  forms.forEach((form, index) => {
    for (const field of form.fields) reader.parts[field.place] = fieldMarkup(field, `stumble-${index}`);
  });
  const tokens = [...document.querySelectorAll("meta[name][content]")].map((meta) => `<meta${attributes(meta)}>`);
  const head = `<!doctype html><title>${escape(document.title)}</title>${tokens.join("")}<body>`;
  const tail = forms.map((form, index) => formMarkup(form, `stumble-${index}`)).join("");
  const { missesOpener } = agent;
  agent.missesOpener = false;
  return {
    misses_opener: Boolean(missesOpener),
    url: location.href,
    position: window.navigation?.currentEntry?.index ?? history.length - 1,
    markup: (head + tail + reader.parts.join("")).toWellFormed(),
    links: reader.links.map((link) => ({ ...link, text: link.text.toWellFormed() })),
    is_html: isHtml,
    is_blank: isHtml && !reader.hasContent,
    has_scripts: document.scripts.length > 0,
    is_responsive: /device-width/.test(document.querySelector("meta[name=viewport]")?.content ?? ""),
  };
};
