"use strict";
// The page is whole without this script, which adds searching, sorting and folding.
const FIRST_ROWS = 8;
const collator = new Intl.Collator(undefined, { numeric: true });
const folded = (text) => text.normalize("NFKC").toLowerCase();

function compare(a, b, numeric, direction) {
  if (!numeric) return direction * collator.compare(a.textContent, b.textContent);
  const [x, y] = [a.dataset.order, b.dataset.order];
  // Cells with no number go last in either direction.
  if (x === undefined || y === undefined) return (x === undefined) - (y === undefined);
  return direction * (x - y);
}

function enliven(listing) {
  const body = listing.querySelector("tbody");
  const search = listing.querySelector("input");
  const rest = listing.querySelector(".rest");
  const headings = [...listing.querySelectorAll("th")];
  const rows = [...body.rows];
  const texts = new Map(
    rows.map((row) => [row, folded([...row.cells].map((cell) => cell.textContent).join(" "))]),
  );
  let limit = rows.length > FIRST_ROWS + 2 ? FIRST_ROWS : Infinity;

  function show() {
    const words = folded(search ? search.value : "").split(/\s+/).filter(Boolean);
    const matches = rows.filter((row) => words.every((word) => texts.get(row).includes(word)));
    const shown = new Set(matches.filter((row, at) => at < limit || row.matches(".marked")));
    for (const row of rows) row.hidden = !shown.has(row);
    rest.hidden = shown.size === rows.length;
    rest.firstElementChild.textContent = matches.length
      ? `${shown.size.toLocaleString("en")} of ${matches.length.toLocaleString("en")}` +
        (words.length ? " matching rows." : " rows.")
      : "Nothing matches.";
    rest.lastElementChild.hidden = shown.size === matches.length;
  }

  headings.forEach((heading, column) =>
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      const numeric = heading.matches(".n");
      rows.sort((a, b) => compare(a.cells[column], b.cells[column], numeric, direction));
      body.append(...rows);
      show();
    }),
  );
  rest.lastElementChild.addEventListener("click", () => {
    limit = Infinity;
    show();
  });
  if (search) {
    search.hidden = false;
    search.addEventListener("input", show);
  }
  show();
}

function reveal(hash) {
  const card = document.getElementById(hash.slice(1));
  if (card && card.matches("details")) {
    card.open = true;
    card.scrollIntoView();
  }
}

document.querySelectorAll(".listing").forEach(enliven);
for (const button of document.querySelectorAll(".unfold")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const open = button.textContent === "Open all";
    for (const card of button.closest("section").querySelectorAll(".card")) card.open = open;
    button.textContent = open ? "Close all" : "Open all";
  });
}
document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (link) reveal(link.getAttribute("href"));
});
addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash);
