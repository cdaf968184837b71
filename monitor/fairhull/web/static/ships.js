// A link to a field opens the fold that holds it, which not every browser does by itself.
"use strict";

function showLinkedField() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  const fold = target.closest("details");
  if (fold) fold.open = true;
  target.scrollIntoView();
  target.focus();
}

showLinkedField();
addEventListener("hashchange", showLinkedField);
