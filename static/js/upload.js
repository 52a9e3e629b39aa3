// The upload page: sends each dropped file as a draft, and puts its preview in its place.

const PARALLEL_UPLOADS = 2; // one is sent while the other is read
const FEW = 3; // of more previews, only those that need an answer are open
const ASKS = ":not([data-ready]), :has(.notice.warning, .notice.error, [data-unanswered], [data-unconfirmed])";
const IMAGE = /\.(tiff?|png|czi|nd2|lif|zarr\.zip)$/i;
const IN_PIECES = /\.(tiff?|btf|czi|nd2|lif|zarr\.zip|nwb)$/i; // any of these may be a movie
const MASK_SUFFIX = /[._-](cp_masks|masks?|labels?|seg)$/; // as Cellpose and StarDist name theirs

const dropzone = document.getElementById("dropzone");
const picker = document.getElementById("files");
const form = document.getElementById("start");
const drafts = document.getElementById("drafts");
const stackFiles = import(dropzone.dataset.stackFiles);
let dropped; // a drop's folders can be opened only while it is handled
stackFiles.then((module) => (dropped = module.droppedFiles));
const movies = document.getElementById("movies");
const waiting = [];
const opened = new Set(); // by the user, as the cards' ids
let active = 0;
let arrivedSinceAsking = false;

const stem = (file) => file.name.replace(/(\.ome)?(\.zarr)?\.[^.]*$/i, "").toLowerCase();

// An image goes with the table or mask of the same name. Any other is a recording of its own.
function pairWithImages(files) {
  const images = files.filter((file) => IMAGE.test(file.name));
  const imageOf = (file) => {
    const isTable = !images.includes(file);
    if (!isTable && !MASK_SUFFIX.test(stem(file))) return undefined;
    const others = images.filter((image) => image !== file);
    if (files.length === 2 && others.length === 1 && !MASK_SUFFIX.test(stem(others[0]))) return others[0];
    const wanted = isTable ? stem(file) : stem(file).replace(MASK_SUFFIX, "");
    return others.find((image) => stem(image) === wanted);
  };
  const pairs = files.map((file) => ({ file, image: imageOf(file) }));
  return pairs.filter(({ file }) => !pairs.some(({ image }) => image === file));
}

async function add(given) {
  const { bundled } = await stackFiles;
  const { bundles, others } = bundled(await given, Number(dropzone.dataset.maxBytes));
  for (const pair of [...bundles.map(([file, ...more]) => ({ file, more })), ...pairWithImages(others)]) {
    const card = document.getElementById("transfer").content.firstElementChild.cloneNode(true);
    const transfer = { ...pair, card };
    card.querySelector("[data-name]").textContent = pair.file.name + (pair.image ? ` with ${pair.image.name}` : "") +
      (pair.more ? ` and ${pair.more.length} more` : "");
    card.querySelector("[data-again]").addEventListener("click", () => queue(transfer));
    card.querySelector("[data-dismiss]").addEventListener("click", () => {
      card.remove();
      refresh();
    });
    document.getElementById("transfers").append(card);
    queue(transfer);
  }
}

const goesInPieces = ({ file, image, more }) =>
  !image && !more && IN_PIECES.test(file.name) && file.size > Number(dropzone.dataset.pieceBytes);

function queue(transfer) {
  // Of a file in pieces, the site is asked first whether it has room.
  if (!goesInPieces(transfer) && [transfer.file, transfer.image].some((file) => file?.size > Number(dropzone.dataset.maxBytes))) {
    show(transfer, "Not uploaded", `This site takes files of up to ${dropzone.dataset.maxSize}. ` +
      "Run “eutely convert” on it and upload the small table that this writes, or crop the image.");
  } else {
    show(transfer, "Waiting");
    waiting.push(transfer);
  }
  sendNext();
}

function show({ card }, state, problem = "") {
  card.querySelector("[data-state]").textContent = state;
  card.querySelector(".notice").textContent = problem;
  card.querySelector(".notice").hidden = card.querySelector(".actions").hidden = !problem;
  card.querySelector("progress").hidden = Boolean(problem);
}

function sendNext() {
  while (active < PARALLEL_UPLOADS && waiting.length) send(waiting.shift());
  refresh();
}

function showProgress(transfer, share, isRetrying) {
  transfer.card.querySelector("progress").value = share;
  show(transfer, share < 1 ? `${Math.floor(100 * share)}%${isRetrying ? ". No connection; trying again" : ""}` : "Reading");
}

async function sendPieces(transfer, token) {
  const { sendInPieces } = await import(dropzone.dataset.pieces);
  const onProgress = (share, isRetrying) => showProgress(transfer, share, isRetrying);
  return (await sendInPieces(transfer.file, { url: dropzone.dataset.piecesUrl, token, onProgress })).id;
}

async function send(transfer) {
  active += 1;
  const body = new FormData(form);
  body.delete("ids");
  if (goesInPieces(transfer)) {
    try {
      body.append("sent", await sendPieces(transfer, body.get("csrfmiddlewaretoken")));
    } catch (error) {
      active -= 1;
      show(transfer, "Not uploaded", error.message);
      return sendNext();
    }
  } else {
    for (const file of [transfer.file, ...(transfer.more ?? [])]) body.append("file", file);
  }
  if (transfer.image) body.append("image", transfer.image);

  const xhr = new XMLHttpRequest(); // fetch() cannot report the progress of an upload
  xhr.upload.addEventListener("progress", ({ loaded, total }) => showProgress(transfer, body.has("sent") ? 1 : loaded / total));
  xhr.addEventListener("loadend", () => {
    active -= 1;
    if (xhr.status === 201) showPreview(transfer, xhr.responseText);
    else show(transfer, "Not uploaded", refusalText(xhr));
    if (transfer.more || !xhr.responseText || movies.firstElementChild) htmx.trigger(movies, "outdated");
    if (transfer.more && xhr.responseText.split("<article").length !== 2) htmx.trigger("#atlas-choice", "change"); // they may be several recordings
    // A file that cannot be read has to be corrected and dropped anew.
    transfer.card.querySelector("[data-again]").hidden = xhr.status === 400;
    sendNext();
  });
  xhr.open("POST", dropzone.dataset.url);
  xhr.setRequestHeader("HX-Request", "true"); // refusals then come as plain text
  xhr.send(body);
}

function showPreview({ card }, html) {
  const parsed = document.createElement("template");
  parsed.innerHTML = html;
  const preview = parsed.content.firstElementChild;
  card.remove();
  arrivedSinceAsking = true;
  if (!preview) return; // a movie, which has a list of its own
  if (document.getElementById(preview.id)) return; // the list was refreshed meanwhile
  drafts.append(preview);
  htmx.process(preview);
}

function fold() {
  const cards = drafts.querySelectorAll(".draft");
  for (const card of cards) {
    const mayFold = cards.length > FEW && !card.matches(ASKS);
    card.classList.toggle("folds", mayFold);
    card.classList.toggle("folded", mayFold && !opened.has(card.id));
  }
}

drafts.addEventListener("click", ({ target }) => {
  const card = target.closest(".draft");
  if (target.closest("[data-unfold]")) opened.add(card.id);
  else if (target.closest("[data-fold]")) opened.delete(card.id);
  fold();
});

function refresh() {
  fold();
  const ready = drafts.querySelectorAll("[data-ready]").length;
  const verb = drafts.querySelector("[data-no-atlas]") ? "Store" : "Label";
  const button = document.getElementById("start-button");
  button.disabled = !ready || active > 0;
  button.textContent = active ? "Uploading…" : ready ? `${verb} ${ready} recording${ready === 1 ? "" : "s"}` : verb;
  button.dataset.confirm = drafts.querySelector("[data-unanswered]")
    ? `A question on this page is open, or an answer is not set yet, so names may be wrong. ${verb} anyway?`
    : "";
  document.getElementById("one-microscope").hidden = ready < 2;
  document.getElementById("discard-button").hidden = drafts.querySelectorAll("article").length < 2;
  dropzone.classList.toggle("has-files", Boolean(document.querySelector("#drafts article, .transfer")));
}

picker.addEventListener("change", () => {
  add([...picker.files]);
  picker.value = "";
});

// The whole window takes a drop: a near miss must not make the browser open the file instead.
const carriesFiles = (event) => event.dataTransfer.types.includes("Files") && !event.target.matches?.("input[name=image]");
window.addEventListener("dragover", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  dropzone.classList.add("over");
});
window.addEventListener("dragleave", () => dropzone.classList.remove("over"));
window.addEventListener("drop", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  dropzone.classList.remove("over");
  if (dropped) add(dropped(event.dataTransfer));
  else add([...event.dataTransfer.files]);
});

window.addEventListener("beforeunload", (event) => {
  if (active) event.preventDefault();
});
drafts.addEventListener("input", ({ target }) => {
  if (target.closest(".folds")) opened.add(target.closest(".folds").id);
  if (target.type !== "file") target.form.dataset.unanswered = "";
  refresh();
});

// A list that was asked for before a file arrived lacks that file, so it is asked for again.
document.addEventListener("htmx:beforeRequest", ({ detail }) => {
  if (detail.target === drafts) arrivedSinceAsking = false;
});
drafts.addEventListener("htmx:afterSettle", ({ target }) => {
  if (target === drafts && arrivedSinceAsking) htmx.trigger("#atlas-choice", "change");
  if (target === drafts && movies.firstElementChild) htmx.trigger(movies, "outdated");
  refresh();
});
document.addEventListener("htmx:xhr:progress", ({ target, detail }) => {
  const bar = target.querySelector("progress");
  if (bar && detail.total) bar.value = detail.loaded / detail.total;
});
refresh();
