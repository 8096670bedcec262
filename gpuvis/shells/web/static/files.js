// The user's own files: browsing the server's folder, and uploading what is dropped or picked.
import { address, ask, say } from "./link.js";
import { Modal } from "./popups.js";

async function walk(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [{ name: entry.fullPath.slice(1), file: await new Promise((done) => entry.file(done)) }];
  const reader = entry.createReader();
  const found = [];
  for (let batch; (batch = await new Promise((done) => reader.readEntries(done))).length; ) {
    for (const child of batch) found.push(...(await walk(child)));
  }
  return found;
}

export const named = (files) => [...files].map((file) => ({ name: file.name, file }));

export async function dropped(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  return entries.length ? (await Promise.all(entries.map(walk))).flat() : named(transfer.files);
}

/** Uploads files and resolves to the server's paths of the top files and folders, or to null. */
export async function upload(files) {
  const batch = crypto.getRandomValues(new Uint32Array(2)).join("");
  let folder;
  for (const [index, { name, file }] of files.entries()) {
    say(`Uploading ${name} (${index + 1} of ${files.length})…`);
    const reply = await fetch(address("upload", { batch, name }), { method: "POST", body: file }).catch(() => null);
    if (!reply?.ok) {
      say(`${name} could not be uploaded. ${reply ? await reply.text() : "It may be over the server's limit."}`, true);
      return null;
    }
    ({ folder } = await reply.json());
  }
  say(files.length ? "" : "There are no files to open in that.", true);
  return files.length ? [...new Set(files.map(({ name }) => `${folder}/${name.split("/")[0]}`))] : null;
}

function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

let lastFolder = "";

export const Browser = {
  components: { Modal },
  props: { title: String, single: Boolean },
  emits: ["close", "choose"],
  data: () => ({ parts: [], entries: [], more: 0, chosen: [], anchor: null }),
  async mounted() {
    if (!(await this.go([lastFolder]))) this.go([]);
  },
  methods: {
    size,
    async go(parts) {
      const { value } = await ask("browse", { folder: parts.join("/") });
      if (value) Object.assign(this, value);
      lastFolder = this.parts.join("/");
      return value;
    },
    path(entry) {
      return [...this.parts, entry.name].join("/");
    },
    toggle(entry, event) {
      const path = this.path(entry);
      const ends = [this.entries.indexOf(this.anchor), this.entries.indexOf(entry)].sort((a, b) => a - b);
      const between = event.shiftKey && ends[0] >= 0 && this.entries.slice(ends[0], ends[1] + 1).map(this.path);
      this.anchor = entry;
      if (this.single) this.$emit("choose", [path]);
      else if (between) this.chosen = [...new Set([...this.chosen, ...between])];
      else this.chosen = this.chosen.includes(path) ? this.chosen.filter((other) => other !== path) : [...this.chosen, path];
    },
    async pick(event) {
      const paths = await upload(named(event.target.files));
      if (paths) this.$emit("choose", paths);
    },
  },
  template: `
    <modal :title="title" @close="$emit('close')">
      <nav class="crumbs" aria-label="Folder">
        <button @click="go([])">server folder</button>
        <template v-for="(part, index) in parts"> / <button @click="go(parts.slice(0, index + 1))">{{ part }}</button></template>
      </nav>
      <ul class="files">
        <li v-for="entry in entries" :key="path(entry)">
          <input v-if="!single" type="checkbox" :aria-label="'Select ' + entry.name" :checked="chosen.includes(path(entry))"
            @click="toggle(entry, $event)" />
          <button @click="entry.folder ? go([...parts, entry.name]) : toggle(entry, $event)"
            @dblclick="entry.folder || $emit('choose', [path(entry)])">
            <icon :name="entry.folder ? 'folder' : 'file'" /><span>{{ entry.name }}</span>
          </button>
          <small v-if="!entry.folder">{{ size(entry.bytes) }}</small>
        </li>
        <li v-if="more || !entries.length"><small>{{ more ? more + " more are not listed" : "This folder is empty." }}</small></li>
      </ul>
      <footer>
        <small>{{ single ? "" : "Shift-click selects a range. " }}For files elsewhere, upload them or start gpuvis with --root FOLDER.</small>
        <label v-if="single" class="button">Upload a file<input type="file" class="hidden" @change="pick" /></label>
        <button v-else class="button primary" @click="$emit('choose', chosen.length ? [...chosen] : [parts.join('/')])">
          {{ chosen.length ? "Open " + chosen.length + " selected" : "Open this folder" }}
        </button>
      </footer>
    </modal>`,
};
