// A list as a real table. Only the rows in view exist; the server sorts, filters and copies.
import { ask, copy, modifiers, newestOnly, say } from "./link.js";

const ROW = 22; // as in table.css
const TALLEST = 6e6; // browsers cannot scroll through an element much taller

export const DataTable = {
  props: ["table", "tab", "panel", "filtering"],
  emits: ["point", "leave", "unfilter"],
  data: ({ table }) => ({ first: table.first, held: table, fitting: 1, anchor: null, cursor: null, query: table.filter }),
  computed: {
    place() {
      const [left, top, width, height] = this.table.box.map((length) => `${length}px`);
      return { left, top, width, height };
    },
    last() {
      return Math.max(0, this.table.length - this.fitting);
    },
    travel() {
      return Math.min(TALLEST, this.last * ROW);
    },
    shown() {
      const first = Math.min(this.first, this.last);
      const count = Math.min(this.fitting + 1, this.table.length - first);
      return Array.from({ length: count }, (_, line) => ({ position: first + line, ...this.held.rows[first + line - this.held.start] }));
    },
    selection() {
      return this.cursor === null ? [0, 0] : [Math.min(this.anchor, this.cursor), Math.max(this.anchor, this.cursor) + 1];
    },
    order() {
      return JSON.stringify([this.table.sorted, this.table.filter, this.table.headings.map(({ label }) => label)]);
    },
  },
  watch: {
    table(table, before) {
      if (JSON.stringify(table) === JSON.stringify(before)) return; // another panel's news
      this.held = table;
      if (this.cursor >= table.length || this.anchor >= table.length) this.cursor = null;
      if (this.fetching) this.fill();
      else if (table.first !== this.first) this.$nextTick(() => this.scrollTo(table.first));
    },
    order() {
      this.cursor = null;
      this.scrollTo(this.table.first);
    },
    filtering: { flush: "post", handler(on) { if (on) this.$refs.filter?.focus(); } },
  },
  created() {
    this.fetching = 0; // while rows are on their way, the server's place in the list is out of date
    this.fetch = newestOnly(async (first) => {
      this.fetching += 1;
      const { value } = await this.request("rows", { first });
      this.fetching -= 1;
      if (value) this.held = value;
    }, 2);
    this.filter = newestOnly((text) => this.request("filter", { text }));
  },
  mounted() {
    this.observer = new ResizeObserver(this.measure);
    this.observer.observe(this.$refs.scroller);
    this.measure();
    this.$nextTick(() => this.scrollTo(this.first));
    addEventListener("pointerup", this.lift);
  },
  beforeUnmount() {
    this.observer.disconnect();
    removeEventListener("pointerup", this.lift);
  },
  methods: {
    request(name, values) {
      return ask(name, { tab: this.tab, panel: this.panel.name, ...values });
    },
    measure() {
      this.fitting = Math.max(1, Math.floor(this.$refs.scroller.clientHeight / ROW) - 1);
    },
    fill() {
      if (this.shown.some((row) => !row.cells)) this.fetch(Math.min(this.first, this.last));
    },
    scrolled() {
      const { scrollTop } = this.$refs.scroller;
      if (scrollTop === this.placed) return; // a pixel may stand for several rows
      this.placed = null;
      this.first = Math.min(this.last, Math.round((scrollTop / Math.max(1, this.travel)) * this.last));
      this.fetch(this.first);
      this.$emit("leave");
    },
    scrollTo(first) {
      const { scroller } = this.$refs;
      this.first = Math.max(0, Math.min(this.last, first));
      scroller.scrollTop = (this.first / Math.max(1, this.last)) * this.travel;
      this.placed = scroller.scrollTop;
      this.fill();
    },
    sorting(column) {
      const [sorted, descending] = this.table.sorted ?? [];
      const arrow = { "▴": "ascending", "▾": "descending" }[this.table.headings[column].label[0]];
      return sorted === column ? (descending ? "descending" : "ascending") : (arrow ?? "none");
    },
    select(position, extend) {
      if (!extend || this.cursor === null) this.anchor = position;
      this.cursor = position;
    },
    press(position, event) {
      if (event.button) return;
      this.dragging = event.pointerType === "mouse";
      this.select(position, event.shiftKey);
    },
    lift() {
      this.dragging = false;
    },
    over(position, event) {
      if (this.dragging) this.select(position, true);
      else this.$emit("point", position, event);
    },
    choose(position, event, button = "left") {
      this.$emit("leave");
      this.request("row", { position, kind: event.detail === 2 ? "double" : "click", button, ...modifiers(event) });
    },
    /** Copies the selected rows, or all of them. */
    async copy(all) {
      const [start, stop] = all || this.cursor === null ? [0, this.table.length] : this.selection;
      const text = this.request("copy", { start, stop }).then(({ value }) => value);
      if (await copy(text)) say(`Copied ${(stop - start).toLocaleString("en")} ${stop - start === 1 ? "row" : "rows"}, ready to paste into a spreadsheet.`);
    },
    key(event) {
      const { key, ctrlKey, metaKey, shiftKey } = event;
      const { length } = this.table;
      const by = { ArrowDown: 1, ArrowUp: -1, PageDown: this.fitting, PageUp: -this.fitting, End: length, Home: -length }[key];
      if (by) {
        const from = this.cursor ?? this.first - Math.sign(by);
        this.select(Math.max(0, Math.min(length - 1, from + by)), shiftKey);
        this.scrollTo(Math.min(this.cursor, Math.max(this.first, this.cursor - this.fitting + 1)));
        this.fetch(this.first);
      } else if ((key === "Enter" || key === " ") && this.cursor !== null) this.choose(this.cursor, event);
      else if ((ctrlKey || metaKey) && key === "a") Object.assign(this, { anchor: length - 1, cursor: 0 });
      else if ((ctrlKey || metaKey) && key === "c") this.copy(false);
      else return;
      event.preventDefault();
    },
    unfilter() {
      this.filter((this.query = ""));
      this.$emit("unfilter");
    },
    rowId(position) {
      return `row-${this.panel.name}-${position}`;
    },
    cellStyle(row, column) {
      const hasBar = row.bar !== undefined && column === row.cells.length - 1;
      return hasBar ? { "--bar": `${100 * row.bar}%`, "--ink": row.colour ?? "var(--accent)" } : null;
    },
  },
  template: `
    <div class="table" :style="place">
      <div v-if="filtering || table.filter" class="line">
        <input ref="filter" v-model="query" type="search" class="text" spellcheck="false" :aria-label="'Filter the rows of ' + panel.title"
          :placeholder="'A name, or ' + (table.headings.at(-1)?.label ?? 'score').toLowerCase().replace(/\\\\W/g, '') + '>1'"
          @input="filter(query)" @keydown.esc.stop="unfilter" />
        <small role="status">{{ table.length.toLocaleString("en") }} of {{ table.total.toLocaleString("en") }}</small>
      </div>
      <div ref="scroller" class="scroller" tabindex="-1" @scroll="scrolled" @pointerleave="$emit('leave')">
        <div class="window">
          <table v-if="table.length" role="grid" tabindex="0" aria-multiselectable="true" :aria-label="panel.title" :aria-rowcount="table.length + 1"
            :aria-activedescendant="shown.some((row) => row.position === cursor) ? rowId(cursor) : null" @keydown.self="key">
            <thead>
              <tr aria-rowindex="1">
                <th v-for="(heading, column) in table.headings" scope="col" :class="heading.align" :aria-sort="sorting(column)"
                  :style="{ width: 100 * heading.share + '%' }">
                  <button :title="'Sort by ' + heading.label" @click="request('sort', { column })">{{ heading.label.replace(/^[▴▾]/, "") || "–" }}</button>
                </th>
              </tr>
            </thead>
            <tbody>
              <tr v-for="row in shown" :key="row.position" :id="rowId(row.position)" :aria-rowindex="row.position + 2" :aria-current="row.marked"
                :aria-selected="row.position >= selection[0] && row.position < selection[1]" :class="{ odd: row.position % 2, cursor: row.position === cursor }"
                @pointerdown="press(row.position, $event)" @pointermove="over(row.position, $event)"
                @click="choose(row.position, $event)" @contextmenu.prevent="choose(row.position, $event, 'right')">
                <td v-if="!row.cells" :colspan="table.headings.length">…</td>
                <td v-for="(text, column) in row.cells" :class="table.headings[column]?.align" :style="cellStyle(row, column)"
                  ><i v-if="!column && row.colour" :style="{ background: row.colour }" />{{ text }}</td>
              </tr>
            </tbody>
          </table>
          <p v-else>{{ table.message }}</p>
        </div>
        <div :style="{ height: travel + 'px' }" />
      </div>
    </div>`,
};
