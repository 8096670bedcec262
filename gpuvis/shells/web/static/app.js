// The page: tabs, the start page or a workspace, progress and messages.
import { Sidebar } from "./controls.js";
import { Divider } from "./dividers.js";
import { dropped, upload } from "./files.js";
import { address, ask, modifiers, say, toast } from "./link.js";
import { open, refusal, Retry } from "./opening.js";
import { Clock, Panel, target } from "./panels.js";
import { Modal } from "./popups.js";
import { Start } from "./start.js";
import { Toolbar } from "./toolbar.js";

/** Whether a field holds text that has not been entered yet. Undo then belongs to the field. */
const holdsTyping = (element) => element.typing || (element.role === "combobox" && element.value !== "");

/** Whether the element in focus needs this key. All others go to the panels. */
function usesKey(element, key) {
  if (element.matches("[type=range]")) return /^(Arrow|Home|End|Page)/.test(key);
  if (element.matches("button, [type=checkbox], [type=color]")) return key === " " || key === "Enter";
  return element.matches("input, select");
}

export const App = {
  components: { Clock, Divider, Modal, Panel, Retry, Sidebar, Start, Toolbar },
  props: ["about", "tabs", "view", "overlays", "groups", "clock", "notes", "fault", "activity", "computing", "drawing"],
  data: () => ({ toast, refusal, help: null, closing: null, sidebar: innerWidth > 760, dropping: false }),
  computed: {
    showing() {
      return this.tabs?.active && this.view?.tab === this.tabs.active;
    },
  },
  watch: {
    "tabs.theme": { immediate: true, handler: (theme) => (document.documentElement.dataset.theme = theme ?? "light") },
    "tabs.active": { flush: "post", handler: () => document.querySelector(".tab.current")?.scrollIntoView({ block: "nearest" }) },
    fault: (text, before) => (text ? say(text, true) : toast.text === before && say("")),
  },
  mounted() {
    addEventListener("keydown", this.key);
  },
  beforeUnmount() {
    removeEventListener("keydown", this.key);
  },
  methods: {
    ask,
    async showHelp() {
      this.help = (await ask("gestures", { tab: this.view.tab })).value;
    },
    close(tab) {
      if (tab.changed) this.closing = tab;
      else ask("close", { tab: tab.id });
    },
    async closeAnyway(saving) {
      const tab = this.closing.id;
      this.closing = null;
      const { value, error } = saving ? await ask("save", { tab, name: "" }) : {};
      if (!error) await ask("close", { tab });
      if (value) say(value);
    },
    async reveal(setting) {
      this.sidebar = true;
      await this.$nextTick();
      this.$refs.sidebar.reveal(setting);
    },
    key(event) {
      const { key, target: element } = event;
      const command = event.ctrlKey || event.metaKey;
      const ours = command ? /^[zy]$/i.test(key) && !holdsTyping(element) : !usesKey(element, key);
      if (!this.showing || !ours || event.defaultPrevented || element.closest("dialog, .popup") || /^(Tab|Shift|Control|Alt|Meta|F\d+)$/.test(key)) return;
      event.preventDefault();
      if (key === "?") return void this.showHelp();
      const { name } = this.view.panels.find((panel) => panel.name === target.panel) ?? this.view.panels[0];
      ask("input", { tab: this.view.tab, panel: name, kind: "key", key, ...modifiers(event) });
    },
    over(event) {
      if (!event.dataTransfer.types.includes("Files") || this.about.embedded) return;
      event.preventDefault();
      this.dropping = true;
    },
    async drop(event) {
      this.dropping = false;
      if (!event.dataTransfer.types.includes("Files") || this.about.embedded) return;
      event.preventDefault();
      open(await upload(await dropped(event.dataTransfer)));
    },
  },
  template: `
    <div class="shell" :class="{ dropping }" @dragover="over" @dragleave="dropping = false" @drop="drop">
      <header class="top" v-if="about">
        <button class="brand" aria-label="Start page" :disabled="about.embedded" @click="ask('activate', { tab: null })">
          <img src="gpuvis/logo.svg" alt="" />gpuvis
        </button>
        <nav class="tabs" aria-label="Open workspaces">
          <template v-if="tabs && !about.embedded">
            <span v-for="tab in tabs.opened" :key="tab.id" class="tab" :class="{ current: tab.id === tabs.active }">
              <button :aria-current="tab.id === tabs.active" :title="tab.title" @click="ask('activate', { tab: tab.id })">{{ tab.title }}</button>
              <button class="mini" :aria-label="'Close ' + tab.title" @click="close(tab)"><icon name="close" /></button>
            </span>
            <button v-if="tabs.active" class="tool" aria-label="Open another" title="Open another" @click="ask('activate', { tab: null })"><icon name="plus" /></button>
          </template>
        </nav>
        <span class="machine" :title="'gpuvis ' + about.version">{{ [computing, drawing].filter(Boolean).join(" · ") }}</span>
        <button class="tool" aria-label="Switch between light and dark" title="Light or dark"
          @click="ask('theme', { theme: tabs?.theme === 'dark' ? 'light' : 'dark' })"><icon name="theme" /></button>
        <button v-if="showing" class="tool" aria-label="Gestures and keys" title="Gestures and keys (?)" @click="showHelp"><icon name="help" /></button>
      </header>

      <div v-if="showing" class="workspace" :key="view.tab">
        <sidebar ref="sidebar" v-show="sidebar" :groups="groups ?? []" :view="view" />
        <main>
          <h1 class="hidden">{{ view.page }}</h1>
          <toolbar :view="view" :tabs="tabs" :notes="notes" :clock="clock" :groups="groups ?? []" :activity="activity"
            @sidebar="sidebar = !sidebar" @reveal="reveal" />
          <div class="board">
            <panel v-for="panel in view.panels" :key="panel.name" :panel="panel" :view="view" :overlay="overlays?.[view.tab + ':' + panel.name]" />
            <divider v-for="divider in view.dividers" :key="divider.key + ' ' + divider.after" :divider="divider" :tab="view.tab" />
          </div>
          <clock v-if="clock" :clock="clock" :tab="view.tab" />
        </main>
      </div>
      <start v-else-if="about && tabs && !tabs.active" :about="about" :question="tabs.question" :doubt="tabs.doubt" />
      <p v-else class="notice">Opening…</p>

      <div class="messages">
        <div v-if="activity" class="message" role="status">
          <span>{{ activity.label }}…</span>
          <progress v-if="activity.fraction === null" :aria-label="activity.label" /><progress v-else :aria-label="activity.label" :value="activity.fraction" />
          <button class="button" @click="ask('cancel')">Cancel</button>
        </div>
        <div v-if="toast.text" class="message" :class="{ error: toast.error }" role="alert">
          <span>{{ toast.text }}</span>
          <button class="mini" aria-label="Dismiss" @click="toast.text = ''"><icon name="close" /></button>
        </div>
      </div>

      <retry v-if="refusal.last" :last="refusal.last" :kinds="about.kinds" />
      <modal v-if="closing" :title="'Close ' + closing.title + '?'" @close="closing = null">
        <p class="paths">Its settings have changed since it was opened or saved.</p>
        <footer>
          <button class="button" @click="closing = null">Keep it open</button>
          <button class="button" @click="closeAnyway(false)">Close without saving</button>
          <button class="button primary" autofocus @click="closeAnyway(true)">Save and close</button>
        </footer>
      </modal>
      <modal v-if="help" title="Gestures and keys" @close="help = null">
        <div class="help" tabindex="0">
          <template v-for="(rows, title) in help">
            <h3>{{ title }}</h3>
            <dl><template v-for="(effect, gesture) in rows"><dt>{{ gesture }}</dt><dd>{{ effect }}</dd></template></dl>
          </template>
        </div>
      </modal>
    </div>`,
};

/** All state is on the server, so a reload brings everything back. */
export const Lost = {
  data: () => ({ text: "The connection was lost. Trying again…" }),
  async mounted() {
    for (;;) {
      await new Promise((done) => setTimeout(done, 700));
      const reply = await fetch(address("alive"), { signal: AbortSignal.timeout(5000) }).catch(() => null);
      if (reply?.ok) return location.replace(address(""));
      if (reply?.status === 403) return (this.text = "The server has been restarted. Open the new address that it printed.");
    }
  },
  template: `<p class="notice" role="alert">{{ text }}</p>`,
};
