// Shows the frame that was drawn for the controls' positions. Pictures load when first needed.
for (const book of document.querySelectorAll(".flip-book")) {
  const frames = JSON.parse(book.dataset.frames);
  const controls = [...book.querySelectorAll("input, select")];
  const key = (control, place) => controls.map((each) => (each === control ? place : each.value)).join();
  const chosen = new Map(); // where the reader left each slider, to return to if it is cut short
  const show = async ({ target }) => {
    for (const slider of book.querySelectorAll("input")) {
      if (slider === target || !chosen.has(slider)) chosen.set(slider, slider.value);
      // A slider ends at its last frame: a table with two columns has no third to fill.
      const labels = JSON.parse(slider.dataset.labels);
      slider.max = labels.findLastIndex((_, place) => key(slider, place) in frames);
      slider.value = chosen.get(slider);
      slider.nextElementSibling.value = slider.ariaValueText = labels[slider.value];
    }
    const wanted = key();
    const next = document.createElement("div");
    next.innerHTML = frames[wanted];
    const image = next.querySelector("img");
    await image.decode().catch(() => {}); // the last picture stays meanwhile
    if (!image.naturalWidth) {
      const notice = document.createElement("p");
      notice.className = "flip-missing";
      notice.textContent = `The picture for this setting did not load. It shows: ${image.alt}`;
      next.firstElementChild.replaceWith(notice);
    }
    if (key() !== wanted) return;
    const frame = book.querySelector(".flip-frame");
    const scrolled = frame.firstElementChild.scrollLeft;
    frame.replaceChildren(...next.childNodes);
    frame.firstElementChild.scrollLeft = scrolled;
  };
  book.addEventListener("input", show);
  window.addEventListener("pageshow", show); // a browser restores the controls when going back
}
