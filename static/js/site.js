// Behaviour shared by every page. Pages hold no script of their own: the security policy forbids it.

// <form data-confirm="Question?">, or the same on one of its buttons, asks before it submits.
document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

document.addEventListener("change", ({ target }) => {
  // <select data-submit> applies a filter at once.
  if (target.matches("[data-submit]")) target.form.requestSubmit();
  // <input type="checkbox" data-check-all="name"> ticks every box of that name in its form.
  if (target.matches("[data-check-all]")) {
    for (const box of target.form.elements) {
      if (box.name === target.dataset.checkAll) box.checked = target.checked;
    }
  }
});

document.addEventListener("click", async ({ target }) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (!menu.contains(target) || target.closest("a")) menu.open = false;
  }
  // <button data-copy="#id"> copies that element's text.
  const button = target.closest("[data-copy]");
  if (!button) return;
  const source = document.querySelector(button.dataset.copy);
  try {
    await navigator.clipboard.writeText(source.value ?? source.textContent.trim());
    button.textContent = "Copied";
  } catch {
    window.getSelection().selectAllChildren(source); // no clipboard without HTTPS
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
});

// htmx drops a refused request silently. Pollers opt out with data-quiet: they will ask again.
const TOAST_MILLISECONDS = 10000;

function showFailure({ target, detail: { xhr } }) {
  if (target.closest("[data-quiet]")) return;
  const toast = document.createElement("div");
  toast.className = "notice error toast";
  toast.setAttribute("role", "alert");
  toast.textContent = refusalText(xhr);
  document.querySelector(".toast")?.remove();
  document.body.append(toast);
  setTimeout(() => toast.remove(), TOAST_MILLISECONDS);
}

function refusalText(xhr) {
  if (!xhr.status) return "The site did not answer. Check your connection, then try again.";
  if (xhr.getResponseHeader("Content-Type")?.startsWith("text/plain")) return xhr.responseText;
  if (xhr.status === 413) return "This file is larger than the site accepts.";
  return `The site answered with error ${xhr.status}. Try again in a moment.`;
}

document.addEventListener("htmx:responseError", showFailure);
document.addEventListener("htmx:sendError", showFailure);
