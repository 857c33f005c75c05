"use strict";
const claims = [...document.querySelectorAll(".claim")];
const buttons = [...document.querySelectorAll(".filters button")];
const search = document.querySelector(".filters input");
let chosen = "all";

function filter() {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const claim of claims) {
    const text = claim.querySelector(".head").textContent.toLowerCase();
    const hasStatus = chosen === "all" || chosen === claim.dataset.status;
    claim.hidden = !(hasStatus && words.every((word) => text.includes(word)));
  }
  for (const part of document.querySelectorAll(".part")) {
    part.hidden = !part.querySelector(".claim:not([hidden])");
  }
  for (const button of buttons) button.setAttribute("aria-pressed", button.value === chosen);
  document.getElementById("nothing").hidden = claims.some((claim) => !claim.hidden);
}

// A link opens its claim, even one that the filter has hidden.
function reveal(hash) {
  const claim = claims.find((each) => "#" + each.id === hash);
  if (!claim) return;
  if (claim.hidden) {
    chosen = "all";
    search.value = "";
    filter();
  }
  claim.open = true;
  claim.scrollIntoView();
}

for (const button of buttons) {
  button.addEventListener("click", () => {
    chosen = button.value;
    filter();
  });
}
search.addEventListener("input", filter);
document.addEventListener("click", (event) => reveal(event.target.closest("a")?.hash));
addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash);
