// The bar above the panels: pages, undo, notes, and the ways out for genes, figures, tables and state.
import { Columns } from "./columns.js";
import { Download } from "./download.js";
import { ask, say } from "./link.js";
import { Menu as PopupMenu } from "./popups.js";

export const Toolbar = {
  components: { Columns, Download, PopupMenu },
  props: ["view", "tabs", "notes", "clock", "groups", "activity"],
  emits: ["sidebar", "reveal"],
  data: () => ({ dialog: null, name: "" }),
  computed: {
    kind() {
      return this.tabs.opened.find((tab) => tab.id === this.view.tab);
    },
    partners() {
      return this.tabs.opened.filter((tab) => tab.genes && tab.id !== this.view.tab);
    },
  },
  mounted() {
    this.observer = new ResizeObserver(this.fit);
    this.observer.observe(this.$el);
  },
  updated() {
    this.fit();
  },
  beforeUnmount() {
    this.observer.disconnect();
  },
  methods: {
    // The buttons give up their words before a page's name is hidden.
    fit() {
      const { pages } = this.$refs;
      this.$el.classList.remove("crowded");
      this.$el.classList.toggle("crowded", pages.scrollWidth > pages.clientWidth);
    },
    async request(name, values) {
      const { value } = await ask(name, { tab: this.view.tab, ...values });
      if (value) say(value);
    },
    hasControl(setting) {
      return this.groups.some(({ controls }) => controls.some(({ address }) => address[0] === setting));
    },
  },
  template: `
    <div class="toolbar">
      <button class="tool" aria-label="Show or hide the controls" title="Show or hide the controls" @click="$emit('sidebar')"><icon name="sidebar" /></button>
      <nav ref="pages" class="pages" aria-label="Pages">
        <button v-for="title in view.pages" :aria-current="title === view.page" @click="request('page', { title })">{{ title }}</button>
      </nav>
      <button class="tool" aria-label="Undo" title="Undo (Ctrl+Z)" :disabled="!view.undo" @click="request('undo')"><icon name="undo" /></button>
      <button class="tool" aria-label="Redo" title="Redo (Ctrl+Y)" :disabled="!view.redo" @click="request('undo', { forward: true })"><icon name="redo" /></button>
      <popup-menu v-if="notes?.length" class="notes" icon="note" :label="notes.length + (notes.length > 1 ? ' notes' : ' note')" v-slot="{ close }">
        <h3>What was assumed, dropped or repaired</h3>
        <ul tabindex="0">
          <li v-for="phrases in notes">
            <template v-for="[text, setting] in phrases">
              <button v-if="hasControl(setting)" class="link" @click="close(); $emit('reveal', setting)">{{ text }}</button>
              <template v-else>{{ text }}</template>
            </template>
          </li>
        </ul>
      </popup-menu>
      <button v-if="view.columns" class="tool" aria-label="Columns" title="See and change what each column of the table is" @click="dialog = 'columns'">
        <icon name="columns" /><span class="wide">Columns</span>
      </button>
      <button v-for="{ label, help } in view.offers" class="tool offer" :title="help" @click="request('hand_over', { label })"><icon name="send" />{{ label }}</button>
      <popup-menu v-if="kind?.genes" icon="send" label="Send genes" v-slot="{ close }">
        <h3>Send the selected genes to</h3>
        <button v-for="tab in partners" class="item" @click="close(); request('send_genes', { to: tab.id })">{{ tab.title }}</button>
        <small v-if="!partners.length">Open an embryo, heatmap or modules workspace in another tab first.</small>
      </popup-menu>
      <button class="tool" aria-label="Download" title="Figure, report, tables, or the command for this view" @click="dialog = 'download'">
        <icon name="download" /><span class="wide">Download</span>
      </button>
      <popup-menu icon="save" label="Save" v-slot="{ close }">
        <h3>Save this workspace's state</h3>
        <form class="line" @submit.prevent="close(); request('save', { name: name.trim() })">
          <input v-model="name" class="text" aria-label="Name of the saved state" placeholder="name (optional)" />
          <button class="button primary">Save state</button>
        </form>
        <small>It goes into the server's folder as NAME.gpuvis.json, in place of an earlier state of that name. The start page lists it.</small>
      </popup-menu>
      <download v-if="dialog === 'download'" :view="view" :clock="clock" :groups="groups" :activity="activity" @close="dialog = null" />
      <columns v-if="dialog === 'columns'" :tab="view.tab" @close="dialog = null" />
    </div>`,
};
