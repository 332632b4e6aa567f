// The card studio. As in the rest of the shop, each fault is a short branch beside the right code.

const isFaulty = document.documentElement.classList.contains("faulty");
const PAPERS = { smooth: "300 g, bright white", linen: isFaulty ? undefined : "280 g, woven", kraft: "250 g, brown" };
const card = { lines: [], paper: "smooth" };

function make(name, properties, ...children) {
  const element = Object.assign(document.createElement(name), properties);
  element.append(...children);
  return element;
}

function go(path) {
  history.pushState(null, "", path);
  draw();
}

function link(path, text) {
  const follow = (event) => {
    event.preventDefault();
    go(path);
  };
  return make("a", { href: path, onclick: follow }, text);
}

const button = (text, onclick) => make("button", { type: "button", onclick }, text);

customElements.define(
  "card-proof",
  class extends HTMLElement {
    constructor() {
      super();
      const status = make("p", {});
      const loadProof = async () => {
        const proof = await Promise.resolve(isFaulty ? {} : { pages: ["front"] });
        status.textContent = `The proof has ${proof.pages.length} page.`;
      };
      this.attachShadow({ mode: "open" }).append(button("Show a proof", loadProof), status);
    }
  },
);

async function designs() {
  const all = await (await fetch("/studio/api/designs")).json();
  const tile = ({ name, colour, price }) => {
    const parts = [
      make("div", { className: `swatch ${colour}` }),
      make("h2", { className: "design-name" }, name),
      make("span", { className: "design-price" }, price),
    ];
    const item = make("li", {}, ...parts);
    item.addEventListener("click", () => go("/studio/card"));
    return item;
  };
  return ["Choose a design", make("ul", { className: "cards" }, ...all.map(tile))];
}

function editor() {
  const [lines, preview] = [make("ol", { className: "lines" }), make("p", { className: "preview" })];
  const [input, about] = [make("input", { maxLength: 40 }), make("p", {}, PAPERS.smooth)];
  const status = make("p", { role: "status" });
  const drawLines = () => {
    lines.replaceChildren(...card.lines.map((_, index) => make("li", {}, button("Remove", () => removeLine(index)))));
    preview[isFaulty ? "innerHTML" : "textContent"] = card.lines.join(" ");
  };
  function removeLine(index) {
    card.lines.splice(index, 1);
    drawLines();
    const first = isFaulty ? card.lines[0] : (card.lines[0] ?? "");
    status.textContent = `The first line has ${first.length} letters.`;
  }
  const addLine = () => {
    if (card.lines.length < 3) card.lines.push(input.value);
    input.value = "";
    drawLines();
  };
  function choosePaper({ target }) {
    card.paper = target.value;
    if (!PAPERS[card.paper]) console.error("No description for the paper", card.paper);
    about.textContent = PAPERS[card.paper] ?? "";
  }
  const print = async () => {
    const order = { greeting: card.lines.join("\n"), layout: { paper: card.paper, folds: 1 } };
    const headers = { "Content-Type": "application/json" };
    const response = await fetch("/studio/api/cards", { method: "POST", headers, body: JSON.stringify(order) });
    status.textContent = response.ok ? "Sent to the printer." : "That did not work.";
  };
  drawLines();
  const papers = Object.keys(PAPERS).map((name) => make("option", {}, name));
  const parts = [
    make("div", {}, make("label", {}, "Greeting", input), button("Add the line", addLine)),
    lines,
    preview,
    make("label", {}, "Paper", make("select", { onchange: choosePaper }, ...papers)),
    about,
    button("Print it", print),
    make("card-proof", {}),
    status,
  ];
  return ["Write your card", make("div", { className: "editor" }, ...parts)];
}

function formats() {
  const rows = [["Small", "A7", "74 × 105 mm"], ["Usual", "A6", "105 × 148 mm"], ["Large", "A5", "148 × 210 mm"]];
  const row = (cells) => make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
  const stock = make("p", { role: "status" });
  const count = async () => {
    const response = await fetch("/studio/api/envelopes");
    stock.textContent = `${(await response.json()).left} envelopes are left.`;
  };
  const table = make("table", { className: "formats" }, make("tbody", {}, ...rows.map(row)));
  return ["Formats", table, make("p", {}, button("Are there envelopes?", count)), stock];
}

function vouchers() {
  const dialog = make("dialog", {}, make("p", {}, "Our stores sell the voucher."), button("Close", () => dialog.close()));
  const order = button("Order a voucher", () => confirm("Order ten cards?") && dialog.showModal());
  const parts = [make("p", {}, "Ten cards for the price of eight."), order, make("div", { className: "ribbon" })];
  return ["Vouchers", make("div", { className: "voucher" }, ...parts), dialog];
}

const inspiration = () => (isFaulty ? null : ["Inspiration", make("p", {}, "Short words last longest.")]);
const notFound = () => ["Not found", make("p", {}, "The studio has no such page.")];
const VIEWS = {
  "/studio": designs,
  "/studio/card": editor,
  "/studio/formats": formats,
  "/studio/vouchers": vouchers,
  "/studio/inspiration": inspiration,
};

function header() {
  const items = [link("/studio/vouchers", "Vouchers"), link("/studio/inspiration", "Inspiration")];
  const menu = make("ul", { hidden: true }, ...items.map((item) => make("li", {}, item)));
  const more = make("div", { className: "more" }, button("More", () => (menu.hidden = !menu.hidden)), menu);
  const links = [link("/studio", "Designs"), link("/studio/formats", "Formats"), more];
  const brand = make("a", { className: "brand", href: "/" }, "Kettle & Fern");
  const hint = make("span", { className: "for-screen-readers" }, "The card studio’s own navigation follows");
  return make("header", { className: "studio" }, brand, hint, make("nav", {}, ...links));
}

async function draw() {
  const view = await (VIEWS[location.pathname] ?? notFound)();
  const [title, ...content] = view ?? [];
  document.body.replaceChildren(...(view ? [header(), make("main", {}, make("h1", {}, title), ...content)] : []));
}

addEventListener("popstate", draw);
draw();
