// Shows the frame that was drawn for the controls' positions.
for (const book of document.querySelectorAll(".flip-book")) {
  const frames = JSON.parse(book.dataset.frames);
  const controls = [...book.querySelectorAll("input, select")];
  const show = () => {
    book.querySelector(".flip-frame").innerHTML = frames[controls.map((each) => each.value).join()];
    for (const slider of book.querySelectorAll("input")) {
      slider.nextElementSibling.value = JSON.parse(slider.dataset.labels)[slider.value];
    }
  };
  book.addEventListener("input", show);
  window.addEventListener("pageshow", show); // a browser restores the controls when going back
}
