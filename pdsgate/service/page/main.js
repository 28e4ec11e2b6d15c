// Signs in, and keeps the page in step with the server. The address's fragment names the open job.

import { call, Refusal, token } from "./api.js";
import { byId, counted, say } from "./dom.js";
import { isActive, showJob, showList } from "./jobs.js";
import { prepareStart } from "./start.js";

const JOBS_PER_PAGE = 20;
const BUSY_MILLISECONDS = 500;
const IDLE_MILLISECONDS = 5000;

let about = null;
let openJob = null;
let offset = 0;
let timer;
let round = 0; // an answer to an earlier round is stale

async function fetchOpenJob() {
  const id = location.hash.slice(1);
  try {
    return /^\w+$/.test(id) ? await call("GET", `jobs/${id}`) : null;
  } catch (error) {
    if (error.status !== 404) throw error;
    history.replaceState(null, "", "#");
    say("start-problem", "That job was removed, or has expired.");
    return null;
  }
}

async function refresh() {
  clearTimeout(timer);
  const thisRound = ++round;
  let busy = false;
  try {
    if (!about) enter(await call("GET", "service"));
    const job = await fetchOpenJob();
    const page = await call("GET", `jobs?limit=${JOBS_PER_PAGE}&offset=${offset}`);
    if (thisRound !== round) return;
    show(job, page);
    busy = [job, ...page.jobs].some((each) => each && isActive(each));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (thisRound !== round) return;
    if (error.status === 401) return askForToken();
    byId("offline").hidden = false;
  }
  timer = setTimeout(refresh, busy ? BUSY_MILLISECONDS : IDLE_MILLISECONDS);
}

function enter(service) {
  about = service;
  byId("sign-in").hidden = true;
  byId("sign-out").hidden = !about.needs_token;
  say("expiry", `A job and its files are removed after ${counted(about.keep_days, "day")}.`);
  prepareStart(about);
}

function show(job, page) {
  const moved = job?.id !== openJob?.id;
  openJob = job;
  byId("offline").hidden = true;
  byId("workspace").hidden = false;
  byId("start").hidden = Boolean(job);
  byId("job").hidden = !job;
  showList(page, job?.id);
  if (job) showJob(job);
  else document.title = "pdsgate";
  if (moved) byId(job ? "job-name" : "start-title").focus();
}

function askForToken() {
  say("sign-in-problem", token.get() && "That is not this service's token.");
  token.forget();
  about = null;
  byId("workspace").hidden = byId("sign-out").hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
}

function turnPage(pages) {
  offset = Math.max(0, offset + pages * JOBS_PER_PAGE);
  refresh();
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  // A header carries bytes, so the token goes as UTF-8.
  token.set(String.fromCharCode(...new TextEncoder().encode(byId("token").value.trim())));
  byId("token").value = "";
  refresh();
};
byId("sign-out").onclick = () => {
  token.forget();
  location.reload();
};
byId("end-job").onclick = async () => {
  const job = openJob;
  if (!isActive(job) && !confirm(`Remove ${job.name}, with its report and files?`)) return;
  try {
    if (!(await call("DELETE", `jobs/${job.id}`))) location.hash = "";
    refresh();
  } catch (error) {
    say("job-problem", error.message);
  }
};
byId("newer").onclick = () => turnPage(-1);
byId("older").onclick = () => turnPage(1);
addEventListener("hashchange", refresh);
refresh();
