// The reader's choices, and the parts of the page that follow them.
const byId = (id) => document.getElementById(id);
const sorting = new WeakMap(); // by a table's place on the page: its column and direction

// An entry is its text, its mark and the number behind it. Entries with no number sort last, by their text.
function ascending([firstText, , firstNumber], [secondText, , secondNumber]) {
  const difference = (firstNumber ?? Infinity) - (secondNumber ?? Infinity);
  return difference || firstText.localeCompare(secondText, "en", { numeric: true });
}

function columnClass(columns, j) {
  if (j === 0) return "name";
  return columns[j].numeric ? "number" : "";
}

// The headings that neighbouring columns share.
function groupRow(columns) {
  const row = html("tr");
  columns.forEach(({ group }, j) => {
    if (j > 0 && group === columns[j - 1].group) row.lastChild.colSpan += 1;
    else if (group) row.append(html("th", { class: "over" }, group));
    else row.append(html("td", { class: "" }));
  });
  return row;
}

function tableHead(columns, order, sortBy) {
  const titles = columns.map(({ title }, j) => {
    const button = html("button", { type: "button" }, title);
    button.onclick = () => sortBy(j);
    let state = "none";
    if (order?.column === j) state = order.direction > 0 ? "ascending" : "descending";
    return html("th", { scope: "col", class: columnClass(columns, j), "aria-sort": state }, button);
  });
  const head = html("thead");
  if (columns.some(({ group }) => group)) head.append(groupRow(columns));
  head.append(html("tr", {}, ...titles));
  return head;
}

// Sorting mixes the blocks of rows, so a sorted table has no headings.
function tableBody({ columns, rows, breaks }, order) {
  const isSorted = order !== undefined && order.column < columns.length;
  const shown = [...rows];
  if (isSorted) shown.sort((a, b) => order.direction * ascending(a[order.column], b[order.column]));
  const body = html("tbody");
  shown.forEach((row, i) => {
    const heading = isSorted ? undefined : breaks[i];
    if (heading) body.append(html("tr", { class: "heading" }, html("th", { colspan: row.length }, heading)));
    const cells = row.map(([text, mark], j) => {
      const classes = `${columnClass(columns, j)} ${mark.replace(" ", "-")}`;
      return html(j === 0 ? "th" : "td", { class: classes }, text);
    });
    body.append(html("tr", { class: heading === "" ? "parted" : "" }, ...cells));
  });
  return body;
}

// If `openColumn` is given, a click on a number calls it with the position of that column among those of numbers.
function showTable(place, table, openColumn) {
  const order = sorting.get(place);
  function sortBy(column) {
    const scrolled = place.firstChild.scrollLeft;
    sorting.set(place, { column, direction: order?.column === column ? -order.direction : 1 });
    showTable(place, table, openColumn);
    place.firstChild.scrollLeft = scrolled;
    place.querySelectorAll("thead button")[column].focus({ preventScroll: true });
  }
  const head = tableHead(table.columns, order, sortBy);
  const body = tableBody(table, order);
  if (openColumn) {
    body.className = "opens";
    body.onclick = ({ target }) => {
      if (target.cellIndex > 0) openColumn(target.cellIndex - 1);
    };
  }
  place.replaceChildren(html("div", { class: "scroll", tabindex: 0 }, html("table", {}, head, body)));
}

// Fill a menu, keep the reader's pick if it is still there, and return its position.
function offer(menu, names) {
  menu.replaceChildren(...names.map((name) => new Option(name, name)));
  menu.selectedIndex = names.length ? Math.max(names.indexOf(menu.picked), 0) : -1;
  return menu.selectedIndex;
}

function showInstance(part, instances) {
  const position = offer(part("instance"), instances.map(({ name }) => name));
  const { about, leagues, tol } = instances[position];
  const cost = byId("cost").value;
  const charts = Object.entries(leagues).map(([title, curves]) => convergence(title, curves, tol, cost));
  part("about").textContent = about;
  part("convergence").replaceChildren(...charts);
}

// Only the pairs with the method that the reader picked.
function showPairs(part, { ranking, pairwise }) {
  const textOf = ([text]) => text;
  offer(part("first"), ranking.rows.map((row) => textOf(row[0])));
  if (!pairwise) return;
  const method = part("first").value;
  const rows = pairwise.rows.filter(([first, second]) => textOf(first) === method || textOf(second) === method);
  showTable(part("pairwise"), { ...pairwise, rows });
}

function showGroup(view, position) {
  const section = byId(`group-${position}`);
  const part = (name) => section.querySelector(`[data-part=${name}]`);
  const { tables } = view;
  const instances = DATA.instances[position];
  section.querySelector(".live").hidden = !tables.ranking;
  if (!tables.ranking) return;

  part("remarks").replaceChildren(...view.remarks.map((sentence) => html("li", {}, sentence)));
  showTable(part("ranking"), tables.ranking);
  part("profiles").replaceChildren(...view.profiles.map(profile));
  showInstance(part, instances);
  showPairs(part, tables);

  function pick(menu, name) {
    menu.picked = name;
    showGroup(view, position);
  }
  function openInstance(j) {
    pick(part("instance"), instances[j].name);
    part("instance").scrollIntoView();
  }
  for (const menu of [part("first"), part("instance")]) menu.onchange = () => pick(menu, menu.value);

  // These can be large, so they are built only while open.
  for (const fold of section.querySelectorAll("[data-fold]")) {
    const kind = fold.dataset.fold;
    const table = tables[kind];
    fold.hidden = !table;
    fold.ontoggle = () => {
      if (table && fold.open) showTable(part(kind), table, kind === "instances" ? openInstance : undefined);
    };
    fold.ontoggle();
  }
}

function update() {
  const groups = DATA.views[byId("level").selectedIndex][byId("cost").selectedIndex];
  groups.forEach(showGroup);
}

function fillChoice(id, texts, selected) {
  byId(id).append(...texts.map((text, i) => new Option(text, text, false, i === selected)));
}

async function start() {
  // The data are gzipped JSON in base64.
  const bytes = Uint8Array.from(atob(byId("data").textContent), (char) => char.charCodeAt(0));
  const unzipped = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  DATA = await new Response(unzipped).json();
  fillChoice("level", DATA.levels, DATA.level);
  fillChoice("cost", DATA.costs, DATA.cost);
  byId("choices").onchange = update;
  byId("choices").hidden = !DATA.instances.length;
  update();
  document.body.dataset.ready = "";
}
start();
