// The gaps between panels, which drag.
import { ask, newestOnly } from "./link.js";

export const Divider = {
  props: ["divider", "tab"],
  computed: {
    place() {
      const [left, top, width, height] = this.divider.line.map((share) => `${share}%`);
      return this.divider.across ? { left, top, height } : { left, top, width };
    },
  },
  created() {
    this.move = newestOnly((share) => ask("divide", { tab: this.tab, key: this.divider.key, after: this.divider.after, share }));
  },
  methods: {
    drag(event) {
      if (!this.$el.hasPointerCapture(event.pointerId)) return;
      const board = this.$el.parentElement.getBoundingClientRect();
      const [left, top, width, height] = this.divider.span;
      if (this.divider.across) this.move(((100 * (event.clientX - board.x)) / board.width - left) / width);
      else this.move(((100 * (event.clientY - board.y)) / board.height - top) / height);
    },
    key(event) {
      const by = { ArrowLeft: -0.03, ArrowUp: -0.03, ArrowRight: 0.03, ArrowDown: 0.03 }[event.key];
      if (!by && event.key !== "Enter") return;
      event.preventDefault();
      this.move(by ? this.divider.share + by : null);
    },
  },
  template: `
    <div class="divider" role="separator" tabindex="0" aria-label="Divider between panels" title="Drag to resize; double-click to reset"
      :aria-orientation="divider.across ? 'vertical' : 'horizontal'" :aria-valuenow="Math.round(100 * divider.share)" :style="place"
      @pointerdown.prevent="$el.setPointerCapture($event.pointerId)" @pointermove="drag" @dblclick="move(null)" @keydown="key" />`,
};
