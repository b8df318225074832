// Rows of text boxes that take a paste from a spreadsheet. What the text means is settled on the server.
const TOO_WIDE = "that has more columns than there is room for from this cell";
const TOO_LONG = "that has more rows than there is room for from this cell";
const ALSO_CALLED = {
  date: ["day", "collected on"],
  parameter: ["pollutant"],
  analyte: ["pollutant"],
  max: ["maximum"],
  min: ["minimum"],
  value: ["result"],
  price: ["dollars"],
  email: ["e-mail"],
};

// A spreadsheet puts quotes around a cell that holds a tab or a line break.
function cellsOf(text) {
  const rows = [[]];
  for (const [, quoted, plain, end] of `${text.replace(/(\r?\n)+$/, "")}\n`.matchAll(
    /(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r?\n)/gy,
  )) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
    if (end !== "\t") rows.push([]);
  }
  return rows.slice(0, -1);
}

class Grid {
  constructor(parent, { name, columns, rows, grows }, send) {
    Object.assign(this, { name, columns, grows, send, rows: [] });
    this.lists = columns.map(({ choices }) =>
      make("datalist", { id: `choices-${Math.random()}` }, ...choices.map((value) => make("option", { value }))),
    );
    this.body = make("tbody");
    this.notice = make("p", { className: "pg-notice", role: "alert" });
    const titles = columns.map(({ title, share }) => make("th", { style: `width: ${share}%` }, title));
    const head = make("thead", {}, make("tr", {}, make("th"), ...titles, make("th")));
    this.root = make("div", { className: "pg" }, make("table", { ariaLabel: name }, head, this.body), this.notice);
    this.root.append(...this.lists);
    parent.append(this.root);
    rows.forEach((row) => this.add(row));
    this.changed();
  }

  add(values = {}) {
    const place = this.rows.length;
    const boxes = this.columns.map(({ key, title, fixed, hint }, column) => {
      const box = make("input", {
        value: values[key] ?? "",
        readOnly: fixed,
        tabIndex: fixed ? -1 : 0,
        placeholder: place || values.source ? "" : hint,
        ariaLabel: `${title}, row ${place + 1}`,
        autocomplete: "off",
        oninput: () => this.changed(),
        onpaste: (event) => this.paste(event, place, column),
        onkeydown: (event) => event.key === "Enter" && this.rows[place + 1]?.boxes[column].focus(),
      });
      box.setAttribute("list", this.lists[column].id);
      return box;
    });
    const clear = () => {
      boxes.forEach((box) => (box.value = ""));
      boxes[0].dispatchEvent(new Event("input", { bubbles: true }));
    };
    const cross = make("button", { type: "button", tabIndex: -1, ariaLabel: `Clear row ${place + 1}`, onclick: clear }, "×");
    const cells = boxes.map((box, column) => {
      const cell = make("td", {}, box);
      cell.dataset.label = this.columns[column].title;
      return cell;
    });
    this.body.append(make("tr", {}, make("th", {}, `${place + 1}`), ...cells, make("th", {}, this.grows ? cross : "")));
    this.rows.push({ boxes, source: values.source ?? "" });
  }

  changed() {
    if (this.grows && (this.rows.at(-1)?.boxes.some((box) => box.value) ?? true)) this.add();
    const cells = (boxes) => Object.fromEntries(this.columns.map(({ key }, column) => [key, boxes[column].value]));
    this.send(this.rows.map(({ boxes, source }) => ({ ...cells(boxes), source })));
  }

  paste(event, place, column) {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    const rows = cellsOf(text);
    const headed = rows[0].map((cell) => this.columnCalled(cell));
    const header = 2 * headed.filter((each) => each >= 0).length >= rows[0].filter(Boolean).length && rows.shift();
    const target = (step) => (header ? headed[step] : column + step);
    const strays = rows.flatMap((row) => [...row.keys()].filter((n) => row[n] && this.columns[target(n)]?.fixed !== false));
    let problem = "";
    if (strays.length) problem = header ? `there is no column here for “${header[strays[0]] ?? ""}”` : TOO_WIDE;
    else if (!this.grows && place + rows.length > this.rows.length) problem = TOO_LONG;
    this.notice.textContent = problem && `Nothing was pasted, as ${problem}.`;
    if (problem) return;
    rows.forEach((row, down) => {
      if (place + down === this.rows.length) this.add();
      const { boxes } = this.rows[place + down];
      const subject = row.find((_, step) => target(step) === 0) ?? boxes[0].value;
      // A row that is now about something else must not keep the old one's unit or figures.
      if (!boxes[0].readOnly && subject.toLowerCase() !== boxes[0].value.toLowerCase()) boxes.forEach((box) => (box.value = ""));
      row.forEach((cell, step) => boxes[target(step)]?.readOnly === false && (boxes[target(step)].value = cell));
    });
    event.target.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // The place of the column that a pasted heading names, or -1.
  columnCalled(heading) {
    const word = heading.toLowerCase().replace(/\.$/, "");
    const names = [word, word.replace(/s$/, ""), ...(ALSO_CALLED[word] ?? [])];
    return this.columns.findIndex(({ title }) => names.includes(title.toLowerCase()));
  }
}

export default function ({ data, parentElement, setStateValue }) {
  const send = (rows) => setStateValue("rows", rows);
  parentElement.grid ??= new Grid(parentElement, JSON.parse(data), send);
  parentElement.grid.send = send;
}
