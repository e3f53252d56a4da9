// Shrinks a formula or a table that is a little too wide. What is still too wide says so,
// and a picture that a phone has to shrink can be enlarged.
const WIDEST_READABLE = 590; // pixels of a picture's file; wider, its letters fall below 10 px on a phone
const LEAST_ZOOM = { "MJX-MATH": 0.7, TABLE: 0.85 };
const SCROLLERS = "div.math mjx-container, .ordalt-table, .pst-scrollable-table-container";

// A table of the two arms has a column for each category. A phone can show it with a row for each.
function turned(table) {
  const rows = [...table.rows];
  const copy = table.cloneNode();
  const [head, body] = [copy.createTHead(), copy.createTBody()];
  for (const place of [...rows[0].cells].keys()) {
    const row = (place ? body : head).insertRow();
    for (const [at, { cells }] of rows.entries()) {
      const cell = row.appendChild(document.createElement(place && at ? "td" : "th"));
      cell.textContent = cells[place].textContent;
      if (!at) cell.style.textAlign = "left";
    }
  }
  copy.classList.add("turned");
  return copy;
}

const isByArm = (table) =>
  [...(table.rows ?? [])].map((row) => row.cells[0].textContent).join() === ",treated,control";

function fit(scroller) {
  const content = scroller.querySelector("mjx-math, table");
  const isTooWide = () => scroller.scrollWidth > scroller.clientWidth + 1;
  scroller.querySelector(".turned")?.remove();
  scroller.classList.remove("scrolls");
  content.hidden = false;
  content.style.zoom = "";
  if (!isTooWide()) return;
  const zoom = (scroller.clientWidth - 4) / scroller.scrollWidth;
  if (isByArm(content)) {
    content.after(turned(content));
    content.hidden = true;
  } else if (zoom >= LEAST_ZOOM[content.tagName]) {
    content.style.zoom = zoom;
  }
  scroller.classList.toggle("scrolls", isTooWide());
}

function offerToEnlarge(holder) {
  const button = document.createElement("button");
  const label = (isLarge) => (isLarge ? "Scroll sideways →, or tap here to shrink" : "Enlarge");
  Object.assign(button, { className: "enlarge", textContent: label(false) });
  button.onclick = () => (button.textContent = label(holder.classList.toggle("enlarged")));
  holder.before(button);
}

window.addEventListener("load", async () => {
  for (const holder of document.querySelectorAll(".cell_output, .flip-frame")) {
    const image = holder.querySelector(":scope > :is(a, picture:not(:has(source))) > img");
    if (image?.naturalWidth > WIDEST_READABLE) offerToEnlarge(holder);
  }
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  // Only a change of width matters, such as a turned phone or an opened solution.
  const widths = new Map();
  const observer = new ResizeObserver((changes) => {
    for (const { target } of changes) {
      if (widths.get(target) !== target.clientWidth) requestAnimationFrame(() => fit(target));
      widths.set(target, target.clientWidth);
    }
  });
  document.querySelectorAll(SCROLLERS).forEach((scroller) => observer.observe(scroller));
});
