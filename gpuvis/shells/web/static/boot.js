// Checks the key, then starts trame's client with our components.
import { App, Lost } from "./app.js";
import { Icon } from "./icons.js";
import { address } from "./link.js";

window.gpuvis = {
  install(app) {
    app.component("gpuvis-app", App).component("gpuvis-lost", Lost).component("icon", Icon);
  },
};

/** Bytes that answer as a Blob would, but at once. */
function asBlob(buffer) {
  const slice = (start, end) => asBlob(buffer.slice(start, end));
  return Object.create(Blob.prototype, { slice: { value: slice }, arrayBuffer: { value: async () => buffer }, size: { value: buffer.byteLength } });
}

// trame's client asks for each message as a Blob and then reads it twice, each time from another process.
window.WebSocket = class extends WebSocket {
  set binaryType(type) {
    this.wantsBlobs = type === "blob";
    super.binaryType = "arraybuffer";
  }
  set onmessage(handle) {
    super.onmessage = handle && ((event) => handle(this.wantsBlobs && event.data instanceof ArrayBuffer ? { data: asBlob(event.data) } : event));
  }
};

const reply = await fetch(address("alive")).catch(() => null);
if (reply?.ok) {
  // trame's client takes these two from the address bar, and then removes them from it.
  const socket = address("ws");
  const query = new URLSearchParams({ secret: socket.searchParams.get("secret") });
  query.set("sessionURL", socket.href.replace(/^http/, "ws"));
  history.replaceState(null, "", `?${query}`);
  await import(new URL(document.getElementById("boot").dataset.client, location.href).href);
} else {
  document.getElementById("notice").textContent = reply ? await reply.text() : "The server cannot be reached.";
}
