// A button that opens a menu, and a modal dialog.

export const Menu = {
  props: ["label", "icon"],
  data: () => ({ open: false }),
  watch: {
    open: { flush: "post", handler() { this.$el.querySelector(".popup input")?.focus(); } },
  },
  methods: {
    leave(event) {
      if (!this.$el.contains(event.relatedTarget)) this.open = false;
    },
    close() {
      this.$el.firstElementChild.focus(); // or the keyboard would start again at the top of the page
      this.open = false;
    },
  },
  template: `
    <div class="menu" @focusout="leave" @keydown.esc.stop="close">
      <button class="tool" :aria-label="label" :title="label" :aria-expanded="open" @click="open = !open; $event.currentTarget.focus()">
        <icon :name="icon" /><span class="wide">{{ label }}</span>
      </button>
      <div v-if="open" class="popup" tabindex="-1"><slot :close="close" /></div>
    </div>`,
};

export const Modal = {
  props: ["title"],
  emits: ["close"],
  mounted() {
    this.$el.showModal();
  },
  beforeUnmount() {
    this.$el.close(); // gives the focus back
  },
  template: `
    <dialog :aria-label="title" @cancel.prevent="$emit('close')" @pointerdown.self="$emit('close')">
      <div class="sheet">
        <header>
          <h2>{{ title }}</h2>
          <button class="tool" aria-label="Close" @click="$emit('close')"><icon name="close" /></button>
        </header>
        <slot />
      </div>
    </dialog>`,
};
