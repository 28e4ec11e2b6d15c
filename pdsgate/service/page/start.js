// Starting a job: from dropped or chosen files, or from a folder on the server.

import { call } from "./api.js";
import { byId, counted, make, say, sizeInWords } from "./dom.js";

let about;
let upload = null; // the AbortController of the one under way
let currentFolder = null;

export function prepareStart(service) {
  about = service;
  say("limits", `Up to ${sizeInWords(about.upload_bytes)} and ${counted(about.members, "file")}`);
  byId("server").hidden = !about.has_roots;
  showChoices();
  if (about.has_roots) browse(null, true);
}

function choices() {
  const action = document.querySelector("[name=action]:checked").value;
  return { action, repair: action === "migrate" && byId("repair").checked };
}

function showChoices() {
  const migrating = choices().action === "migrate";
  byId("repair-choice").hidden = !migrating;
  byId("use-folder").textContent = `${migrating ? "Migrate" : "Validate"} this folder`;
}

async function attempt(act) {
  say("start-problem", "");
  try {
    await act();
  } catch (error) {
    say("start-problem", error.message && `Not started: ${error.message}`);
  }
}

async function submit(body, options) {
  location.hash = (await call("POST", "jobs", body, options)).id;
}

// Uploads. A file comes as [its path in the delivery, the File].

function showSending(text, fraction) {
  byId("pickers").hidden = Boolean(text);
  byId("sending").hidden = !text;
  say("sending-text", text);
  if (fraction === undefined) byId("sent").removeAttribute("value");
  else byId("sent").value = fraction;
}

async function send(gathering) {
  if (upload) return;
  upload = new AbortController();
  showSending("Reading the files");
  await attempt(async () => {
    const files = await gathering;
    const size = files.reduce((sum, [, file]) => sum + file.size, 0);
    if (upload.signal.aborted) return;
    if (!files.length) throw new Error("there is no file in it");
    if (size > about.upload_bytes) throw new Error(`it is over the limit of ${sizeInWords(about.upload_bytes)}`);
    if (files.length > about.members) throw new Error(`it is over the limit of ${counted(about.members, "file")}`);
    const form = new FormData();
    for (const [name, value] of Object.entries(choices())) form.append(name, value);
    for (const [path, file] of files) form.append("file", file, path);
    const onProgress = ({ loaded, total }) => loaded < total
      ? showSending(`Sending ${counted(files.length, "file")}, ${sizeInWords(size)}`, loaded / total)
      : showSending("Unpacking");
    await submit(form, { onProgress, signal: upload.signal });
  });
  upload = null;
  showSending("");
}

async function filesBelow(entry) {
  const answer = (ask) => new Promise(ask);
  if (entry.isFile) return [[entry.fullPath.slice(1), await answer(entry.file.bind(entry))]];
  const reader = entry.createReader();
  const found = [];
  // A reader hands out a hundred entries at a time.
  for (let batch; (batch = await answer(reader.readEntries.bind(reader))).length; ) {
    found.push(await Promise.all(batch.map(filesBelow)));
  }
  return found.flat(2);
}

async function droppedFiles(transfer) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesBelow(entry) : [[item.getAsFile().name, item.getAsFile()]];
  });
  return (await Promise.all(found)).flat();
}

// Folders on the server

function browse(path, opening = false) {
  return attempt(async () => {
    const view = await call("GET", path === null ? "folders" : `folders?path=${encodeURIComponent(path)}`);
    if (opening && path === null && view.folders.length === 1) return browse(view.folders[0].path, true);
    const link = (folder) => make("button", { type: "button", onclick: () => browse(folder.path) }, folder.name);
    currentFolder = path;
    byId("use-folder").disabled = path === null;
    byId("trail").replaceChildren(...[{ name: "Server", path: null }, ...view.trail].map(link));
    byId("folders").replaceChildren(...view.folders.map((folder) => make("li", {}, link(folder))));
    const folders = (view.truncated ? "the first " : "") + counted(view.folders.length, "folder");
    say("folder-facts", path && `${counted(view.files, "file")} and ${folders} here`);
    if (!opening) byId("trail").focus();
  });
}

for (const id of ["files", "folder"]) {
  byId(`choose-${id}`).onclick = () => byId(id).click();
  byId(id).onchange = ({ target }) => {
    const files = [...target.files].map((file) => [file.webkitRelativePath || file.name, file]);
    target.value = "";
    if (files.length) send(files);
  };
}
byId("start").addEventListener("change", showChoices);
byId("stop-sending").onclick = () => upload?.abort();
byId("use-folder").onclick = () => attempt(() => submit({ ...choices(), path: currentFolder }));

// The whole window takes a drop, or a near miss would make the browser open the file.
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  if (byId("workspace").hidden || !event.dataTransfer.types.includes("Files")) return;
  location.hash = "";
  send(droppedFiles(event.dataTransfer));
});
