// Sends files as soon as they are dropped or chosen, and follows the work on them. Both work without this script too.
"use strict";

function takeFiles(drop) {
  const [form, input] = [drop.querySelector("form"), drop.querySelector("input[type=file]")];
  const [sending, notSent] = [document.getElementById("sending"), document.getElementById("not-sent")];

  function refuse(reason) {
    Object.assign(notSent, { textContent: reason, hidden: false });
    sending.hidden = true;
    input.value = "";
  }

  function send() {
    if (!input.files.length) return;
    const megabytes = [...input.files].reduce((sum, file) => sum + file.size, 0) / 1e6;
    if (megabytes > drop.dataset.mostMb) {
      return refuse(`That is ${Math.ceil(megabytes)} MB, and the limit is ${drop.dataset.mostMb} MB. Zip it, or send it in parts.`);
    }
    [sending.hidden, notSent.hidden] = [false, true];
    const request = new XMLHttpRequest(); // fetch does not tell how far it has come
    request.upload.onprogress = ({ loaded, total }) => (sending.querySelector("progress").value = loaded / total);
    request.onerror = () => refuse("The files did not arrive. Choose them again. A folder must be zipped first.");
    request.onload = () => {
      if (new URL(request.responseURL).pathname.endsWith("/upload")) return location.assign(request.responseURL);
      const reason = request.response?.querySelector("#files-error, [role=alert]:not([hidden]) > p:only-child > b:only-child");
      if (reason) refuse(reason.textContent);
      else form.submit(); // the server's own answer says more, as when one must sign in again
    };
    request.open("POST", form.action);
    request.responseType = "document";
    request.send(new FormData(form));
  }

  form.querySelector(".buttons").hidden = true;
  input.addEventListener("change", send);
  addEventListener("pageshow", () => ([input.value, sending.hidden] = ["", true]));
  // On the whole page, since a file that misses the box would be opened in its place.
  document.addEventListener("dragover", (event) => (event.preventDefault(), drop.classList.add("over")));
  document.addEventListener("dragleave", () => drop.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    drop.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

async function followWork(shown) {
  for (let wait_ms = 300; ; wait_ms = Math.min(wait_ms * 1.05, 2000)) {
    await new Promise((resume) => setTimeout(resume, wait_ms));
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(30000) }).catch(() => null);
    const text = answer?.status < 500 ? await answer.text().catch(() => null) : null;
    if (text === null) {
      document.getElementById("no-answer").hidden = false;
      continue;
    }
    const fresh = new DOMParser().parseFromString(text, "text/html");
    if (!fresh.querySelector("[data-at-work]")) return location.reload();
    document.title = fresh.title;
    patch(shown, fresh.getElementById("upload"));
  }
}

document.querySelectorAll("#drop").forEach(takeFiles);
document.querySelectorAll("[data-at-work]").forEach(followWork);
// A unit belongs to what the column was read as. If the new meaning needs one, it is asked for.
document.querySelectorAll(".mapping td:not(.amount) > select").forEach((select) => {
  const [first, amount] = [select.value, select.closest("tr").querySelector(".amount")];
  select.addEventListener("change", () => (amount.style.visibility = select.value === first ? "" : "hidden"));
});
