"use strict";
// The theme's search reads - + : ^ ~ as operators, so `--timeout` would be a syntax error.
const post = Worker.prototype.postMessage;
Worker.prototype.postMessage = function (message, ...rest) {
  if (typeof message?.data === "string") {
    message = { ...message, data: message.data.replace(/[-+:^~*]+/g, " ").trim() };
  }
  post.call(this, message, ...rest);
};

function fitTables() {
  for (const box of document.querySelectorAll(".md-typeset__scrollwrap")) {
    const headings = box.querySelectorAll("th");
    for (const cell of box.querySelectorAll("td")) {
      const heading = headings[cell.cellIndex].textContent;
      if (heading) cell.dataset.heading = heading;
    }
    box.classList.remove("stacked");
    box.classList.toggle("stacked", box.scrollWidth > box.clientWidth);
  }
}
document$.subscribe(fitTables);
addEventListener("resize", fitTables);
