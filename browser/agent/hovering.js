// Finds the elements that show something more under the pointer, by the page's style rules and its listeners.

const ENTERS = ["mouseenter", "mouseover", "pointerenter", "pointerover"];
const CONTROL = "a[href], button, input, select, textarea, summary, [role=button], [role=link], [role^=menuitem], [onclick]";
const HOVER = /(?<!\\):hover\b/g;
const NOT_HOVER = ":not(:hover)";
const SELECTOR_TOKEN = /\\.|\[[^\]]*\]|:hover\b|[(), >+~]/g;
// Besides `display`, `visibility` and `opacity`, these bring in a menu that is folded or off the screen.
const UNFOLDING = ["left", "top", "height", "max-height", "transform"];
const MAX_TARGETS = 200;

// The compound selectors that `:hover` is attached to: `li.open` in `nav li.open:hover > ul`.
function hoveredCompounds(selector) {
  const [starts, compounds] = [[0], []];
  for (const { 0: token, index } of selector.matchAll(SELECTOR_TOKEN)) {
    if (token === ":hover") compounds.push(selector.slice(starts.at(-1), index) || "*");
    else if (token === "(") starts.push(index + 1);
    else if (token === ")") starts.pop();
    else if (token.length === 1) starts[starts.length - 1] = index + 1;
  }
  return compounds.join();
}

// The selectors of a list. A comma in brackets does not part them.
function listed(selectors) {
  const parts = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of `${selectors},`.matchAll(SELECTOR_TOKEN)) {
    depth += Number(token === "(") - Number(token === ")");
    if (token !== "," || depth > 0) continue;
    parts.push(selectors.slice(start, index));
    start = index + 1;
  }
  return parts;
}

const hides = (style) => style.display === "none" || style.visibility === "hidden" || style.opacity === "0";
const shows = (style) =>
  !hides(style) && ["display", "visibility", "opacity", ...UNFOLDING].some((name) => style.getPropertyValue(name));

// Each rule that shows something under the pointer, as selectors for what is shown and for what is hovered over.
function revealingRules(rules, outer) {
  return [...rules].flatMap((rule) => {
    if (rule.styleSheet) return rulesOf(rule.styleSheet);
    if (rule.media && !matchMedia(rule.media.mediaText).matches) return [];
    const selector = (outer ? rule.selectorText?.replaceAll("&", () => `:is(${outer})`) : rule.selectorText) ?? outer;
    const nested = rule.cssRules?.length > 0 ? revealingRules(rule.cssRules, selector) : [];
    if (!selector?.includes(":hover") || !rule.style) return nested;
    if (!(selector.includes(NOT_HOVER) ? hides : shows)(rule.style)) return nested;
    const own = listed(selector.replaceAll(NOT_HOVER, ":hover")).filter((it) => it.includes(":hover"));
    return [...own.map((it) => ({ shown: it.replace(HOVER, ":is(*)"), hovered: hoveredCompounds(it) })), ...nested];
  });
}

const knownSheets = new WeakMap();

function rulesOf(sheet) {
  try {
    const { length } = sheet.cssRules;
    if (knownSheets.get(sheet)?.length !== length) knownSheets.set(sheet, { length, rules: revealingRules(sheet.cssRules) });
    return knownSheets.get(sheet).rules;
  } catch {
    // Another origin's sheet cannot be read.
    return [];
  }
}

function isOutOfSight(element) {
  if (!element.checkVisibility({ opacityProperty: true, visibilityProperty: true })) return true;
  const box = element.getBoundingClientRect();
  return box.height < 1 || box.right + scrollX < 0 || box.bottom + scrollY < -1000;
}

// The element around `target`, or before it, that has to be under the pointer.
function hoveredFor(target, hovered) {
  for (let around = target.parentElement, inner = target; around; inner = around, around = around.parentElement) {
    if (inner.previousElementSibling?.matches(hovered) && !inner.matches(hovered)) return inner.previousElementSibling;
    if (around.matches(hovered)) return around;
  }
  return null;
}

// They are remembered, since under the pointer they hide nothing any more.
const revealers = new WeakSet();
const revealed = new WeakSet();

// Reads the style rules of a document or a shadow root.
agent.readHoverRules = (root) => {
  for (const { shown, hovered } of [...root.styleSheets, ...root.adoptedStyleSheets].flatMap(rulesOf)) {
    try {
      for (const target of [...root.querySelectorAll(shown)].slice(0, MAX_TARGETS)) {
        if (revealed.has(target) || !isOutOfSight(target)) continue;
        const isUsable = target.matches(CONTROL) || target.querySelector(CONTROL) || agent.handlers(target, ["click"]).length > 0;
        const revealer = isUsable && hoveredFor(target, hovered);
        if (!revealer) continue;
        revealers.add(revealer);
        revealed.add(target);
      }
    } catch {
      // A piece of a selector is not always one itself.
    }
  }
};

agent.isShownByHover = (element) => revealed.has(element);

agent.isHoverable = (element) => {
  if (revealers.has(element)) return true;
  if (agent.handlers(element, ENTERS).length === 0) return false;
  if (element.matches("[aria-haspopup], [aria-expanded]")) return true;
  // A control listens for the sake of a tooltip or a prefetch, and a large element on behalf of its contents.
  const box = element.getBoundingClientRect();
  return !element.matches(`${CONTROL}, [aria-label], [title], html, body`) && box.width * box.height < (innerWidth * innerHeight) / 4;
};

// Its first words, which stay the same when the pointer shows more.
agent.hoverLabel = (element) => {
  const texts = element.ownerDocument.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    const isLasting = () => parentElement.checkVisibility() && !agent.ancestors(parentElement).some((it) => it !== element && element.contains(it) && revealed.has(it));
    if (/\S/.test(data) && isLasting()) return [...agent.line(data)].slice(0, 60).join("").trim();
  }
  return agent.signature(element);
};
