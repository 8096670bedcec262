// A table's first rows, with a choice of role over each column.
import { ask } from "./link.js";
import { Modal } from "./popups.js";

/** With `doubt`, for a table that waits to be opened; with `tab`, for those of an open workspace. */
export const Columns = {
  components: { Modal },
  props: ["doubt", "tab"],
  emits: ["close"],
  data: () => ({ opened: [], which: 0, chosen: {}, error: "", busy: false }),
  computed: {
    table() {
      return this.doubt?.table ?? this.opened[this.which];
    },
    roles() {
      const changed = this.table.columns.filter((column) => this.role(column) !== column.role);
      return changed.map((column) => [column.number, this.role(column)]);
    },
    shown() {
      return JSON.stringify(this.table ?? null);
    },
  },
  watch: {
    shown() {
      Object.assign(this, { chosen: {}, error: "" });
    },
  },
  async created() {
    if (!this.doubt) this.opened = (await ask("columns", { tab: this.tab })).value ?? [];
  },
  methods: {
    role(column) {
      return this.chosen[column.number] ?? column.role;
    },
    choices(column) {
      return [...new Set([...Object.keys(this.table.meanings), column.role])];
    },
    async apply() {
      const { roles, tab, which } = this;
      this.busy = true; // a modal dialog would cover the progress and its Cancel
      const { error } = await (this.doubt ? ask("settle", { roles }, true) : ask("roles", { tab, table: which, roles }, true));
      Object.assign(this, { busy: false, error });
      if (!error && tab) this.$emit("close");
    },
  },
  template: `
    <modal v-if="table && !busy" class="broad" :title="'What are the columns of ' + table.file + '?'" @close="busy || $emit('close')">
      <p v-if="error || doubt" class="cause" role="alert">{{ error || doubt.cause }}</p>
      <label v-if="opened.length > 1" class="line"><span class="label">File</span>
        <select v-model="which"><option v-for="(each, index) in opened" :value="index">{{ each.file }}</option></select>
      </label>
      <div class="columns">
        <table>
          <thead><tr>
            <th v-for="column in table.columns" scope="col" :class="{ doubtful: column.doubtful }" :title="column.name">
              <select :aria-label="'Role of ' + column.name" :title="table.meanings[role(column)]" :value="role(column)" @change="chosen[column.number] = $event.target.value">
                <option v-for="choice in choices(column)">{{ choice }}</option>
              </select>{{ column.name }}
            </th>
          </tr></thead>
          <tbody>
            <tr v-for="(_, row) in table.columns[0].cells"><td v-for="column in table.columns" :class="role(column)">{{ column.cells[row] }}</td></tr>
          </tbody>
        </table>
      </div>
      <dl class="meanings"><template v-for="(meaning, role) in table.meanings"><dt>{{ role }}</dt><dd>{{ meaning }}</dd></template></dl>
      <footer>
        <small>{{ table.more ? table.more.toLocaleString("en") + " more columns are not shown. “Column roles”, under Input, takes patterns for them." : "" }}</small>
        <button class="button primary" :disabled="!doubt && !roles.length" @click="apply">{{ doubt ? "Open" : "Read again" }}</button>
      </footer>
    </modal>`,
};
