// Rows of text boxes that take a paste from a spreadsheet. What the text means is settled on the server.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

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
    const titles = this.columns.slice(column).map(({ title }) => title.toLowerCase());
    if (rows[0][0].toLowerCase() === titles[0]) rows.shift();
    const fits = (cell, step) => !cell || this.columns[column + step]?.fixed === false;
    const tooWide = !rows.every((row) => row.every(fits));
    const tooLong = !this.grows && place + rows.length > this.rows.length;
    this.notice.textContent = "";
    if (tooWide || tooLong) {
      const what = tooWide ? "columns" : "rows";
      this.notice.textContent = `Nothing was pasted, as that has more ${what} than there is room for from this cell.`;
      return;
    }
    rows.forEach((row, down) => {
      if (place + down === this.rows.length) this.add();
      const boxes = this.rows[place + down].boxes.slice(column);
      // A row that is now about something else must not keep the old one's unit or figures.
      if (!column && boxes[0].value.toLowerCase() !== row[0].toLowerCase()) boxes.forEach((box) => (box.value = ""));
      row.forEach((cell, step) => boxes[step] && !boxes[step].readOnly && (boxes[step].value = cell));
    });
    event.target.dispatchEvent(new Event("input", { bubbles: true }));
  }
}

export default function ({ data, parentElement, setStateValue }) {
  const send = (rows) => setStateValue("rows", rows);
  parentElement.grid ??= new Grid(parentElement, JSON.parse(data), send);
  parentElement.grid.send = send;
}
