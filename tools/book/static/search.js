// Above the search results, offers the section that teaches a term, or the place with that number.
// The build appends the call. On the page that a result leads to, marks the words and goes to them.
const WORD = /[\p{L}\d]+/gu;
const asked = (name) => new URLSearchParams(location.search).get(name) ?? "";

function offerSections(terms, numbered) {
  const results = document.getElementById("search-results");
  if (!results) return;
  const stemmer = new Stemmer(); // Sphinx's own, so that "calibrate" finds "calibration"
  const stems = (text) => (text.toLowerCase().match(WORD) ?? []).map((word) => stemmer.stemWord(word));
  const wanted = stems(asked("q"));
  leadToWords(results, wanted);

  const offer = Object.assign(document.createElement("div"), { className: "taught" });
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  for (const { link, title } of numbered[asked("q").match(/\d\.\d+/)] ?? []) {
    offer.classList.add("numbered");
    add(add(offer, "p"), "a", { href: link, text: title });
  }
  const found = terms.filter(({ spelt }) => wanted.every((stem) => stems(spelt).includes(stem)));
  found.sort((a, b) => stems(a.term).length - stems(b.term).length); // the closest match first
  for (const { term, meaning, sections } of wanted.length ? found : []) {
    const paragraph = add(offer, "p");
    add(paragraph, "b", { textContent: term });
    for (const [place, { link, title }] of sections.entries()) {
      paragraph.append(place ? " and " : " is taught in ");
      add(paragraph, "a", { href: link, text: title });
    }
    paragraph.append(document.createElement("br"), `${meaning}.`);
  }
  if (offer.hasChildNodes()) results.prepend(offer);
}

// Sphinx's own marking lasts for one result only, never scrolls, and can split a formula's source.
function leadToWords(results, stems) {
  // A stem may end in a letter that its word lacks, as "studi" does.
  const starts = stems.map((stem) => stem.replace(/(?<=...)[ie]$/, "")).join(" ");
  new MutationObserver(() => {
    localStorage.removeItem("sphinx_highlight_terms");
    for (const link of results.querySelectorAll("li > a:not([href*='?'])")) {
      const [page, ...place] = link.getAttribute("href").split("#");
      link.setAttribute("href", [`${page}?find=${encodeURIComponent(starts)}`, ...place].join("#"));
    }
  }).observe(results, { childList: true, subtree: true });
}

window.addEventListener("load", async () => {
  const starts = asked("find").match(WORD)?.map((start) => `(?<![\\p{L}\\d])${start}[\\p{L}\\d]*`);
  if (!starts) return;
  await window.MathJax?.startup?.promise; // typesetting moves everything
  const article = document.querySelector("article");
  const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter((each) => !each.parentElement.closest(".math, style, select"))) {
    const parts = text.data.split(new RegExp(`(${starts.join("|")})`, "iu"));
    const marked = (textContent) => Object.assign(document.createElement("mark"), { textContent });
    if (parts.length > 1) text.replaceWith(...parts.map((part, at) => (at % 2 ? marked(part) : part)));
  }
  for (const { math, typesetRoot } of window.MathJax?.startup?.document.math ?? []) {
    if (!new RegExp(starts.join("|"), "iu").test(math)) continue; // "lambda" may be only a symbol
    typesetRoot.parentNode.insertBefore(document.createElement("mark"), typesetRoot).append(typesetRoot);
  }
  // The first passage with the most of the words, and for choice one that is not folded away.
  const merit = (mark) => {
    const passage = (mark.closest("p, li, tr, pre, dt, h1, h2, h3") ?? mark).textContent;
    const words = starts.filter((start) => new RegExp(start, "iu").test(passage));
    return 2 * words.length + !mark.closest("details");
  };
  const [best] = [...article.querySelectorAll("mark")].sort((a, b) => merit(b) - merit(a));
  if (!best || location.hash) return;
  for (let fold = best; (fold = fold.parentElement.closest("details")); ) fold.open = true;
  best.scrollIntoView({ block: "center", behavior: "instant" });
});
