// Requests to the server, and the short messages that the page shows.
import { show } from "./frames.js";

const { reactive } = window.Vue;

// The key is kept per browser tab, so that a reload works and other ports of this host never see it.
const store = `gpuvis-key:${location.pathname}`;
let key = new URLSearchParams(location.search).get("secret");
try {
  if (key) sessionStorage.setItem(store, key);
  else key = sessionStorage.getItem(store);
} catch {
  // Storage is switched off; only a reload is lost.
}

export function address(route, query = {}) {
  return new URL(`${route}?${new URLSearchParams({ ...query, secret: key ?? "" })}`, location.href);
}

export const toast = reactive({ text: "", error: false });
let toastTimer;

export function say(text, error = false) {
  Object.assign(toast, { text, error });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.text = ""), error ? 20000 : 6000);
}

const waiting = new Map();
let session;
let count = 0;

function connect() {
  session = window.trame.client.getConnection().getSession();
  session.subscribe("gpuvis.answer", ([answer]) => {
    waiting.get(answer.number)?.(answer);
    waiting.delete(answer.number);
  });
  // The server holds back frames until the earlier ones have been shown.
  session.subscribe("gpuvis.frame", async ([frame]) => {
    await show(frame).catch(console.error);
    session.call("gpuvis.received", [frame.meta.number]).catch(() => {}); // a lost connection is reported elsewhere
  });
}

// When one of these works, the user has mended the last error's cause, or has moved on.
const MENDING = /^(set|add|move|act|undo|open|activate|close|page|save|download|tool|send_genes|hand_over)$/;

/** Resolves to {value} or {error}. An error is also shown, unless the caller shows it `quietly`. */
export async function ask(name, values = {}, quietly = false) {
  if (!session) connect();
  const number = ++count;
  const answered = new Promise((resolve) => waiting.set(number, resolve));
  const taken = await session.call("gpuvis.request", [number, name, values]).catch(() => false);
  if (!taken) waiting.delete(number);
  const answer = taken ? await answered : { error: "The server is busy or cannot be reached." };
  const acted = MENDING.test(name) || (name === "input" && /^(press|key)$/.test(values.kind));
  if (answer.error && !quietly) say(answer.error, true);
  else if (acted && toast.error) say("");
  return answer;
}

/** Wraps `send` so that at most `most` calls are under way; of those that must wait, only the newest is made. */
export function newestOnly(send, most = 1) {
  let running = 0;
  let next = null;
  async function run(values) {
    running += 1;
    await send(...values);
    running -= 1;
    call.flush();
  }
  function call(...values) {
    if (running < most) run(values);
    else next = values;
  }
  call.flush = () => {
    const values = next;
    next = null;
    if (values) run(values);
  };
  call.idle = () => running <= 1 && !next;
  return call;
}

export const modifiers = (event) => ({ shift: event.shiftKey, ctrl: event.ctrlKey || event.metaKey, alt: event.altKey });

/** Puts text that is on its way on the clipboard, and resolves to whether that worked. */
export async function copy(coming) {
  try {
    // Safari lets the page write only if it asks during the click.
    const blob = coming.then((text) => (text ? new Blob([text], { type: "text/plain" }) : Promise.reject(new Error("nothing"))));
    blob.catch(() => {});
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })]);
    return true;
  } catch {
    // Without TLS, only the older way exists.
    const text = await coming;
    const write = (event) => (event.clipboardData.setData("text/plain", text), event.preventDefault());
    addEventListener("copy", write);
    const worked = Boolean(text) && document.execCommand("copy");
    removeEventListener("copy", write);
    return worked;
  }
}

export async function download(values) {
  const { value: ticket } = await ask("download", values);
  if (ticket) Object.assign(document.createElement("a"), { href: address("download", { ticket }), download: "" }).click();
}
