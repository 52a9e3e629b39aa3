// A [data-follows] element polls for its background job. When the job ends, the whole page is
// out of date, so it reloads, unless that would throw away what a curator has typed.
let hasTyped = false;
document.addEventListener("input", ({ target }) => {
  if (target.closest("form")) hasTyped = true;
});

document.addEventListener("htmx:beforeSwap", ({ target, detail }) => {
  if (!target.matches("[data-follows]") || detail.isError || hasTyped) return;
  const page = new DOMParser().parseFromString(detail.serverResponse, "text/html");
  if (page.getElementById(target.id)?.matches("[data-follows]")) return;
  detail.shouldSwap = false;
  window.location.replace(target.getAttribute("hx-get"));
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-tick-doubts]")) return;
  for (const box of target.form.querySelectorAll("[data-doubt]")) box.checked = true;
  hasTyped = true;
});
