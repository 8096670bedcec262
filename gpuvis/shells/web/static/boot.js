// Checks the key, then starts trame's client with our components.
import { App, Lost } from "./app.js";
import { Icon } from "./icons.js";
import { address } from "./link.js";

window.gpuvis = {
  install(app) {
    app.component("gpuvis-app", App).component("gpuvis-lost", Lost).component("icon", Icon);
  },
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
