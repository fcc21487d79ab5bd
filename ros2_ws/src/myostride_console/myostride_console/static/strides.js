// Knee and ankle over the last strides, with people's curves behind them.
const JOINTS = { knee: ["Knee", -10, 80, 20], ankle: ["Ankle", -30, 30, 15] };
const [WIDTH, HEIGHT, LEFT, BOTTOM, TOP] = [260, 170, 28, 18, 6];

export default {
  props: { walk: Object, old: Boolean },
  template: `
    <div class="strides" :class="{ old }" data-testid="strides">
      <figure v-for="plot in plots" :key="plot.title">
        <figcaption>{{ plot.title }} <span class="quiet">{{ plot.distance }}</span></figcaption>
        <svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" :aria-label="plot.title + ' angle'">
          <g v-for="tick in plot.ticks" :key="tick.value">
            <line x1="${LEFT}" x2="${WIDTH}" :y1="tick.y" :y2="tick.y"/>
            <text x="${LEFT - 4}" :y="tick.y + 3" text-anchor="end">{{ tick.value }}°</text>
          </g>
          <text x="${LEFT}" y="${HEIGHT - 3}">heel strike</text>
          <text x="${WIDTH}" y="${HEIGHT - 3}" text-anchor="end">the next</text>
          <polyline class="people" :points="plot.people"/>
          <polyline v-for="(points, n) in plot.last" :key="n" :points="points"
                    :class="n ? 'earlier' : 'newest'"/>
        </svg>
      </figure>
      <p class="nothing" v-if="!walk">They show once the wearer walks steadily on the level.</p>
      <p class="quiet" v-else>{{ old ? "These are from before the wearer stopped. " : "" }}Blue is
        the newest stride. Grey is able-bodied people at this speed.</p>
    </div>`,
  computed: {
    plots() {
      return Object.entries(JOINTS).flatMap(([joint, [title, low, high, step]]) => {
        const curves = this.walk?.[joint];
        if (!curves) return [];
        const y = (value) => TOP + ((high - value) / (high - low)) * (HEIGHT - TOP - BOTTOM);
        const x = (n, all) => LEFT + (n / (all.length - 1)) * (WIDTH - LEFT);
        const line = (values) => values.map((value, n) => `${x(n, values)},${y(value)}`).join(" ");
        const squares = curves.mean.map((value, n) => (value - curves.people[n]) ** 2);
        const rms = Math.sqrt(squares.reduce((a, b) => a + b) / squares.length);
        const ticks = [];
        for (let value = Math.ceil(low / step) * step; value <= high; value += step)
          ticks.push({ value, y: y(value) });
        const distance = `${rms.toFixed(1)}° RMS from people's`;
        return { title, distance, ticks, people: line(curves.people), last: curves.last.map(line) };
      });
    },
  },
};
