// A report, shown within the page: in a tab or frame of its own it would have no stop key.
export default {
  props: { url: String },
  data: () => ({ notice: "The report is being made…" }),
  template: `
    <div class="card report" data-testid="report">
      <p class="nothing" v-if="notice">{{ notice }}</p>
      <div ref="paper"></div>
    </div>`,
  async mounted() {
    try {
      const response = await fetch(this.url);
      const text = await response.text();
      if (!response.ok) return (this.notice = `There is no report: ${text}`);
      // Reports hold no script, and all their text is escaped.
      const made = new DOMParser().parseFromString(text, "text/html");
      const style = made.querySelector("style");
      style.textContent = style.textContent.replace(/\bbody \{/g, ":host { display: block;");
      this.$refs.paper?.attachShadow({ mode: "open" }).append(style, ...made.body.children);
      this.notice = "";
    } catch {
      this.notice = "There is no report: the console does not answer.";
    }
  },
};
