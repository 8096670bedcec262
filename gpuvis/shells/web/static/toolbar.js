// The bar above the panels: pages, undo, notes, and the ways out for genes, figures, tables and state.
import { ask, download, say } from "./link.js";
import { Menu as PopupMenu } from "./popups.js";

export const Toolbar = {
  components: { PopupMenu },
  props: ["view", "tabs", "notes", "clock"],
  emits: ["sidebar"],
  data: () => ({ figure: "", size: "", name: "" }),
  computed: {
    kind() {
      return this.tabs.opened.find((tab) => tab.id === this.view.tab);
    },
    partners() {
      return this.tabs.opened.filter((tab) => tab.genes && tab.id !== this.view.tab);
    },
  },
  methods: {
    async request(name, values) {
      const { value } = await ask(name, { tab: this.view.tab, ...values });
      if (value) say(value);
    },
    download(kind) {
      const board = document.querySelector(".board").getBoundingClientRect();
      const size = this.size === "screen" ? [board.width, board.height] : this.size.split("x").filter(Boolean);
      download({ tab: this.view.tab, kind, panel: this.figure || null, size: size.length ? size.map(Math.round) : null });
    },
  },
  template: `
    <div class="toolbar">
      <button class="tool" aria-label="Show or hide the controls" title="Show or hide the controls" @click="$emit('sidebar')"><icon name="sidebar" /></button>
      <nav class="pages" aria-label="Pages">
        <button v-for="title in view.pages" :aria-current="title === view.page" @click="request('page', { title })">{{ title }}</button>
      </nav>
      <button class="tool" aria-label="Undo" title="Undo (Ctrl+Z)" :disabled="!view.undo" @click="request('undo')"><icon name="undo" /></button>
      <button class="tool" aria-label="Redo" title="Redo (Ctrl+Y)" :disabled="!view.redo" @click="request('undo', { forward: true })"><icon name="redo" /></button>
      <popup-menu v-if="notes?.length" class="notes" icon="note" :label="notes.length + (notes.length > 1 ? ' notes' : ' note')">
        <h3>What was assumed, dropped or repaired</h3>
        <ul><li v-for="text in notes">{{ text }}</li></ul>
        <small>Options that a note names are among the controls. How files are read is under Input.</small>
      </popup-menu>
      <popup-menu v-if="kind?.genes" icon="send" label="Send genes" v-slot="{ close }">
        <h3>Send the selected genes to</h3>
        <button v-for="tab in partners" class="item" @click="close(); request('send_genes', { to: tab.id })">{{ tab.title }}</button>
        <small v-if="!partners.length">Open an embryo, heatmap or modules workspace in another tab first.</small>
      </popup-menu>
      <popup-menu icon="download" label="Download" v-slot="{ close }">
        <h3>Figure</h3>
        <label class="line"><span class="label">Show</span>
          <select v-model="figure" aria-label="Show"><option value="">this page</option><option v-for="name in view.figures">{{ name }}</option></select>
        </label>
        <label class="line"><span class="label">Size</span>
          <select v-model="size" aria-label="Size">
            <option value="">standard</option><option value="screen">as on screen</option>
            <option>800x600</option><option>1280x720</option><option>1920x1080</option>
          </select>
        </label>
        <div class="buttons">
          <button v-for="kind in ['png', 'svg', 'pdf', ...(clock ? ['mp4', 'gif'] : [])]" class="button"
            @click="close(); download(kind)">{{ kind.toUpperCase() }}</button>
        </div>
        <h3>Results</h3>
        <div class="buttons">
          <button class="button" @click="close(); download('tables')">Tables (zip)</button>
          <button class="button" @click="close(); download('json')">JSON</button>
        </div>
      </popup-menu>
      <popup-menu icon="save" label="Save" v-slot="{ close }">
        <h3>Save this workspace's state</h3>
        <form class="line" @submit.prevent="close(); request('save', { name: name.trim() })">
          <input v-model="name" class="text" aria-label="Name of the saved state" placeholder="name (optional)" />
          <button class="button primary">Save state</button>
        </form>
        <small>It goes into the server's folder as NAME.gpuvis.json, in place of an earlier state of that name. Open that file to come back here.</small>
      </popup-menu>
    </div>`,
};
