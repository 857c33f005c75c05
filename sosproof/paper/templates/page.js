"use strict";
const claims = [...document.querySelectorAll(".claim")];
const buttons = [...document.querySelectorAll(".filters button")];
const search = document.querySelector(".filters input");
let chosen = "all";

const plain = (text) => text.normalize("NFKD").toLowerCase().replace(/[\u2010-\u2015\u2212]/g, "-")
  .replace(/§\s*/g, "section ").replace(/\bapp\.\s*/g, "appendix ").replace(/\bprop\.\s*/g, "proposition ");

// A place such as "Section 4" or "E1" is one term, which must not match "Section 3.4" or "E14".
const PLACE = /\b(?:section|appendix|theorem|lemma|proposition|corollary|fact)\s+(?:\d|[a-z]\b)[\d.]*(?:\(\d+\))?|\be\d+\b/g;

function matcher(query) {
  const places = (query.match(PLACE) ?? []).map((place) => new RegExp(
    `\\b${place.replace(/\.$/, "").replace(/\s+/g, " ").replace(/[.()]/g, "\\$&")}(?![a-z\\d])`));
  const words = query.replace(PLACE, " ").split(/\s+/);
  return (claim) => {
    const where = plain(claim.dataset.places);
    const text = `${where} ${plain(claim.querySelector(".head").textContent)}`;
    return places.every((place) => place.test(where)) && words.every((word) => text.includes(word));
  };
}

function filter() {
  const matches = matcher(plain(search.value));
  for (const claim of claims) {
    claim.hidden = !((chosen === "all" || chosen === claim.dataset.status) && matches(claim));
  }
  for (const part of document.querySelectorAll(".part")) {
    part.hidden = !part.querySelector(".claim:not([hidden])");
  }
  for (const button of buttons) button.setAttribute("aria-pressed", button.value === chosen);
  document.getElementById("nothing").hidden = claims.some((claim) => !claim.hidden);
}

const claimAt = (hash) => claims.find((claim) => new URL("#" + claim.id, location).hash === hash);

// Each entry of the history holds its filter, and its address names the claim that is being read.
function remember(claim = claimAt(location.hash)) {
  const address = claim && !claim.hidden && claim.open ? "#" + claim.id : location.href.split("#")[0];
  history.replaceState({ chosen, query: search.value }, "", address);
}

// After a link, Back or Forward. A link opens its claim, even one that the filter has hidden.
function arrive() {
  if (history.state) ({ chosen, query: search.value } = history.state);
  filter();
  const claim = claimAt(location.hash);
  if (claim?.hidden) {
    chosen = "all";
    search.value = "";
    filter();
  }
  history.replaceState({ chosen, query: search.value }, "");
  if (!claim) return;
  claim.open = true;
  claim.scrollIntoView();
}

function refilter() {
  filter();
  remember();
}

for (const button of buttons) {
  button.addEventListener("click", () => {
    chosen = button.value;
    refilter();
  });
}
for (const claim of claims) {
  claim.addEventListener("click", (event) => {
    if (event.target.closest("a")) return remember(claim); // so that Back returns to this claim
    if (!event.target.closest("summary")) return;
    event.preventDefault();
    claim.open = !claim.open;
    remember(claim);
  });
}
search.addEventListener("input", refilter);
addEventListener("popstate", arrive);
arrive();
