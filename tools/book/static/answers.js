// Reads and compares a typed answer as ordalt/display/exercises/markers.py does, and a test holds
// the two together. The answers, the tolerances and every sentence come from `check`.

// Not finite if the text is no number.
const readNumber = (text) => readings(text)[0] ?? NaN;

// A number, a list or a list of rows; null if the text is none of these.
function readAnswer(text) {
  const rows = text
    .replace(/[\p{L}\p{N}_]+ *=|(?<=\/)\s+|\s+(?=[/%])|(?<=\d)_(?=\d)/gu, "")
    .split(/[;\n\])]/)
    .map((row) => (row.match(/[^\s,'"[(]+/g) ?? []).map(readNumber))
    .filter((row) => row.length);
  const numbers = rows.flat();
  if (!numbers.every(Number.isFinite) || rows.some((row) => row.length !== rows[0].length)) {
    return null;
  }
  if (numbers.length === 1) return numbers[0];
  return rows.length > 1 && rows[0].length > 1 ? rows : numbers;
}

const shapeOf = (value) => (Array.isArray(value) ? `${value.length} ${shapeOf(value[0])}` : "");

function markAnswer(text, marker) {
  if (!text.trim()) return marker.blank;
  const lists = [text, text.replace(/(?<=\d),(?=\d)/g, ".")].map(readAnswer);
  const meanings = [...lists.filter((each) => each !== null), ...readings(text)];
  if (!meanings.length) return marker.unreadable;

  const isNear = (given, right) => {
    const [error, rounded] = [Math.abs(given - right), Math.round(100 * given) / 100];
    const isRounded = Math.abs(given - rounded) <= 1e-8 + 1e-7 * Math.abs(rounded);
    return error <= marker.tolerance && (isRounded || error <= marker.near * Math.abs(right));
  };
  const matches = (answer, { numbers, per }) =>
    shapeOf(numbers) === shapeOf(answer) &&
    [numbers].flat(2).every((right, at) => isNear([answer].flat(2)[at] / per, right));
  const known = marker.answers.find((each) => meanings.some((answer) => matches(answer, each)));
  const fits = meanings.map(shapeOf).includes(shapeOf(marker.answers[0].numbers));
  return known?.says ?? (fits ? marker.otherwise : marker.misshapen);
}

// An answer lasts as long as its tab, unless the browser refuses to store it.
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

for (const form of document.querySelectorAll("form.answer")) {
  const [entry, verdict] = form.querySelectorAll("input, textarea, output");
  const marker = JSON.parse(form.dataset.marker);
  const name = `ordalt-${entry.id}`;
  const show = (isChecked) => {
    verdict.value = isChecked ? markAnswer(entry.value, marker) : "";
    verdict.classList.toggle("right", verdict.value === marker.answers[0].says);
    withStorage((storage) => storage.setItem(name, JSON.stringify([entry.value, isChecked])));
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    show(true);
  });
  entry.addEventListener("input", () => show(false)); // the verdict was for the old answer
  const kept = withStorage((storage) => JSON.parse(storage.getItem(name)));
  if (kept) {
    entry.value = kept[0];
    show(kept[1]);
  }
}
