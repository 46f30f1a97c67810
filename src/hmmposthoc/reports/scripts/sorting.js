// A click on a heading sorts its table.
const words = new Intl.Collator("en", { numeric: true });
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.ariaSort === "descending" ? 1 : -1;
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const number = (row) => Number(text(row).replace(/[,%]/g, "").replace("n/a", "-Infinity"));
    const rows = [...body.rows];
    const numeric = rows.every((row) => !Number.isNaN(number(row)));
    rows.sort((a, b) => sign * (numeric ? number(a) - number(b) || 0 : words.compare(text(a), text(b))));
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    body.append(...rows);
  });
}
