// A list that sorts, filters, searches and downloads in the browser. A cell is [text, value, tone, address].
const AT_A_TIME = 50;
const LONG = 10;
const MOST_CHOICES = 15;
// Each table's search and order, for when Back leads to it again.
const views = (window.tableViews ??= new Map());
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

const valueOf = (cell) => cell[1] ?? cell[0];

function compare(a, b, sign) {
  if (a === "" || b === "") return (a === "") - (b === ""); // blanks go last either way
  return sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
}

// Streamlit follows the browser's history, which is quicker than loading the page again.
function follow(event) {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState({}, "", event.currentTarget.href);
  dispatchEvent(new PopStateEvent("popstate"));
  document.querySelector('[data-testid="stMain"]').scrollTo(0, 0);
}

function csvCell(value) {
  const isFormula = typeof value === "string" && /^[=+\-@\t\r]/.test(value);
  return `"${isFormula ? "'" : ""}${String(value).replaceAll('"', '""')}"`;
}

class List {
  constructor(parent) {
    this.root = parent.appendChild(make("div", { className: "pt" }));
    this.search = make("input", { type: "search", placeholder: "Search", oninput: () => this.drawRows() });
    this.filters = {};
    this.sort = null;
    this.most = AT_A_TIME;
    this.ticked = new Set();
  }

  show(data, act) {
    this.act = act;
    if (data === this.data) return;
    this.data = data;
    const isNew = !this.name;
    Object.assign(this, JSON.parse(data));
    if (isNew) [this.search.value, this.sort] = views.get(location.href + this.name) ?? ["", null];
    this.search.ariaLabel = `Search ${this.name}`;
    this.table = make("table", { ariaLabel: this.name });
    this.foot = make("div", { className: "pt-bar" });
    this.buttons = this.actions.map((label) => make("button", { onclick: () => this.send(label) }, label));
    const isLong = this.rows.length > LONG;
    if (!isLong) this.search.value = "";
    const tools = [...(isLong ? [this.search] : []), ...this.filterLists(isLong), ...this.buttons];
    const wasTyping = document.activeElement === this.search;
    this.root.classList.toggle("pt-long", isLong);
    this.root.replaceChildren(
      make("div", { className: "pt-bar" }, ...tools),
      make("div", { className: "pt-scroll" }, this.table),
      this.foot,
    );
    if (wasTyping) this.search.focus();
    this.drawRows();
  }

  filterLists(isLong) {
    const before = this.filters;
    this.filters = {};
    return this.columns.flatMap(({ title, kind }, place) => {
      const texts = [...new Set(this.rows.map((row) => row[place][0]))].filter(Boolean).sort(collator.compare);
      const sifts = texts.length > 1 || this.rows.some((row) => !row[place][0]);
      const repeats = texts.length && texts.length <= Math.min(MOST_CHOICES, this.rows.length / 2);
      if (!isLong || this.isFiltered || !["word", "short"].includes(kind) || !sifts || !repeats) return [];
      const list = make("select", { ariaLabel: `Only this ${title}`, onchange: () => this.drawRows() });
      list.append(make("option", { value: "" }, `${title}: any`), ...texts.map((text) => make("option", {}, text)));
      if (texts.includes(before[place]?.value)) list.value = before[place].value;
      return [(this.filters[place] = list)];
    });
  }

  // The places of the rows that fit, in order.
  fitting() {
    const words = this.search.value.toLowerCase().split(/\s+/);
    const filters = Object.entries(this.filters).filter(([, list]) => list.value);
    const found = [...this.rows.keys()].filter((place) => {
      const row = this.rows[place];
      const text = row.map((cell) => cell[0]).join(" ").toLowerCase();
      return words.every((word) => text.includes(word)) && filters.every(([c, list]) => row[c][0] === list.value);
    });
    const [column, sign] = this.sort ?? [];
    if (!this.columns[column]) return found;
    return found.sort((a, b) => compare(valueOf(this.rows[a][column]), valueOf(this.rows[b][column]), sign));
  }

  drawRows() {
    const found = this.fitting();
    views.set(location.href + this.name, [this.search.value, this.sort]);
    const shown = found.slice(0, this.most);
    this.chosen = found.filter((place) => this.ticked.has(this.ids[place]));
    const head = make("tr", {}, this.tick(found, "Select all"), ...this.columns.map((c, place) => this.head(c, place)));
    this.table.replaceChildren(make("thead", {}, head), make("tbody", {}, ...shown.map((place) => this.row(place))));
    this.buttons.forEach((button, place) => {
      button.disabled = !this.chosen.length;
      button.textContent = this.actions[place] + (this.chosen.length > 1 ? ` (${this.chosen.length})` : "");
    });
    const [a, b, all] = [shown, found, this.rows].map((rows) => rows.length.toLocaleString("en-US"));
    const count = b === all ? `${a} of ${all}` : `${a} of the ${b} that fit, out of ${all}`;
    const more = make("button", { onclick: () => ((this.most += 4 * AT_A_TIME), this.drawRows()) }, "Show more");
    const save = make("button", { className: "pt-link", onclick: () => this.download(found) }, "⤓ CSV");
    this.foot.replaceChildren(...(a === all ? [] : [make("span", {}, count)]), ...(a === b ? [] : [more]), save);
  }

  head({ title, kind }, place) {
    const sign = this.sort?.[0] === place ? this.sort[1] : 0;
    const first = kind === "number" || kind === "date" ? -1 : 1;
    const onclick = () => ((this.sort = [place, sign ? -sign : first]), this.drawRows());
    const ariaSort = ["descending", "none", "ascending"][sign + 1];
    return make("th", { className: kind, ariaSort }, kind === "link" ? null : make("button", { onclick }, title));
  }

  row(place) {
    const cells = this.rows[place].map(([text, , tone, href], column) => {
      const { title, kind } = this.columns[column];
      const content = href ? make("a", { href, onclick: follow }, text) : text || null;
      const cell = make("td", { className: `${kind} ${tone ?? ""}` }, content);
      cell.dataset.label = kind === "link" ? "" : title;
      return cell;
    });
    return make("tr", {}, this.tick([place], "Select this row"), ...cells);
  }

  tick(places, ariaLabel) {
    if (!this.actions.length) return null;
    const ids = places.map((place) => this.ids[place]);
    const checked = ids.length > 0 && ids.every((id) => this.ticked.has(id));
    const onchange = () => {
      ids.forEach((id) => (checked ? this.ticked.delete(id) : this.ticked.add(id)));
      this.drawRows();
    };
    return make("td", { className: "pt-tick" }, make("input", { type: "checkbox", ariaLabel, checked, onchange }));
  }

  send(label) {
    const ids = this.chosen.map((place) => this.ids[place]);
    this.ticked.clear();
    this.drawRows();
    this.act({ label, ids });
  }

  download(places) {
    const kept = [...this.columns.keys()].filter((column) => this.columns[column].kind !== "link");
    const written = (cell, column) => (this.columns[column].measured ? cell[0] : valueOf(cell));
    const lines = [
      kept.map((column) => this.columns[column].title),
      ...places.map((place) => kept.map((column) => written(this.rows[place][column], column))),
    ];
    const text = "\ufeff" + lines.map((line) => line.map(csvCell).join(",") + "\r\n").join("");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    make("a", { href, download: `${this.name}.csv` }).click();
    URL.revokeObjectURL(href);
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  parentElement.list ??= new List(parentElement);
  parentElement.list.show(data, (action) => setTriggerValue("action", action));
}
