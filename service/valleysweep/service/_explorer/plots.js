// Plotly, in the page's style. Users' text is never given to it, since it reads markup.

import { ROOT, get } from "./api.js";
import { h } from "./dom.js";

export const [BLUE, ORANGE, AMBER, GREY] = ["#1f5fa8", "#d55e00", "#f0b429", "#596471"];
export const SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a6a00", "#555555"];

let [colours, loading] = [null, null];

// A failure is not kept, so that the next call asks again.
export const loadColours = () =>
  (colours ??= get("/static/colours.json").catch((error) => ((colours = null), Promise.reject(error))));

/** Resolves to the colour scales, once the library is there too. */
function loadPlotting() {
  loading ??= Promise.all([
    loadColours(),
    new Promise((resolve, reject) => {
      const onerror = () => reject(new Error("The plotting library did not load."));
      document.head.append(h("script", { src: `${ROOT}/static/plotly.js`, onload: resolve, onerror }));
    }),
  ]).then(
    ([scales]) => scales,
    (error) => ((loading = null), Promise.reject(error)),
  );
  return loading;
}

/** Begins to load the library before it is needed. A failure is reported by the plot that needs it. */
export const preloadPlotting = () => void loadPlotting().catch(() => {});

export const axis = (title, more) => ({
  title: { text: title, standoff: 8 },
  automargin: true,
  zeroline: false,
  gridcolor: "#eceff2",
  ...more,
});

export const plotArea = (label) => h(".plot", { role: "figure", "aria-label": label });

export async function plot(area, traces, layout, onclick) {
  await loadPlotting();
  if (!area.isConnected) return;
  const common = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    margin: { l: 8, r: 8, t: 8, b: 8 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
  };
  const size = { width: area.clientWidth, height: layout.height ?? 420 };
  const options = { displayModeBar: false, showTips: false };
  // Plotly keeps stale margins when a layout changes much, so a plot at a new width starts afresh.
  if (area.layout?.width !== size.width) window.Plotly.purge(area);
  await window.Plotly.react(area, traces, { ...common, ...layout, ...size }, options);
  area.removeAllListeners("plotly_click");
  if (onclick) area.on("plotly_click", ({ points }) => onclick(points[0]));
}

const colourBar = (title) => ({
  title: { text: title, side: "right" },
  thickness: 12,
  outlinewidth: 0,
  xpad: 4,
});

export function quantile(grid, share) {
  const sizes = Float64Array.from(
    grid.flat().filter((value) => value != null),
    Math.abs,
  ).sort();
  return sizes[Math.floor(share * (sizes.length - 1))] || 1;
}

/** |φ| or Re φ of a field as the routes give it. */
export const partOf = ({ real, imag }, part) =>
  part === "real" ? real : real.map((row, j) => row.map((re, i) => (re == null ? null : Math.hypot(re, imag[j][i]))));

export const PARTS = [
  ["abs", "Magnitude |φ|"],
  ["real", "Real part"],
];

/** Plots a field in the colour map Oslo, or a signed one in Vik, with equal scales on both axes. */
export async function plotField(area, { x, y, z, signed, top, label, pad = 0 }, layout = {}, over = []) {
  const { oslo, vik } = await loadPlotting();
  const range = { zmin: signed ? -top : 0, zmax: top, colorscale: signed ? vik : oslo };
  const hovertemplate = `${label} = %{z:.3g}<extra></extra>`;
  const image = {
    type: "heatmap",
    x,
    y,
    z,
    ...range,
    colorbar: { ...colourBar(label), ...(label.length < 6 && { title: { text: label, side: "top" } }) },
    hoverongaps: false,
    hovertemplate,
  };
  const fitted = (values, more) => ({
    showgrid: false,
    constrain: "domain",
    range: [values[0] - pad, values.at(-1) + pad],
    ...more,
  });
  const tall = (area.clientWidth - 100) * ((y.at(-1) - y[0]) / (x.at(-1) - x[0]));
  await plot(area, [image, ...over], {
    height: Math.min(Math.max(tall + (layout.xaxis?.visible === false ? 30 : 50), 180), 540),
    ...layout,
    xaxis: axis("", fitted(x, layout.xaxis)),
    yaxis: axis("", fitted(y, { scaleanchor: "x", ...layout.yaxis })),
  });
}

export const inclusionShapes = (centres, { radii, shapes }, mask) =>
  centres.map(([x, y], place) => {
    const [r, points] = [radii[place], shapes?.[place].outline];
    // An inclusion of any other letter may have a field inside it, which must stay visible.
    const fillcolor = { D: "black", N: "white" }[mask[place]] ?? "rgba(0,0,0,0)";
    const edge = points
      ? { type: "path", path: `M${points.map(([u, v]) => `${x + u},${y + v}`).join("L")}Z` }
      : { type: "circle", x0: x - r, x1: x + r, y0: y - r, y1: y + r };
    return { ...edge, fillcolor, line: { color: "#555", width: 0.6 } };
  });

export const gapShapes = (gaps, along) =>
  (gaps ?? []).map(({ lower, upper }) => ({
    type: "rect",
    ...(along === "y"
      ? { xref: "paper", x0: 0, x1: 1, y0: lower, y1: upper }
      : { yref: "paper", y0: 0, y1: 1, x0: lower, x1: upper }),
    fillcolor: AMBER,
    opacity: 0.35,
    layer: "below",
    line: { color: AMBER, width: 0.5 },
  }));

export const greek = (name) => (name === "G" ? "Γ" : name);

/** The trace of a polygon's edge. */
export const closed = (points, more) => ({
  x: [...points, points[0]].map(([x]) => x),
  y: [...points, points[0]].map(([, y]) => y),
  mode: "lines",
  hoverinfo: "skip",
  line: { color: GREY, width: 1 },
  ...more,
});

/** An axis in radians, with a tick at each half of π if it spans a few. */
export function phaseAxis(title, low, high) {
  const halves = {
    tickvals: [-2, -1, 0, 1, 2, 3, 4].map((k) => (k * Math.PI) / 2),
    ticktext: ["−π", "−π/2", "0", "π/2", "π", "3π/2", "2π"],
  };
  const suits = high - low >= 3 && low > -4 && high < 7;
  return axis(suits ? title : `${title} (radians)`, {
    ...(high > low && { range: [low, high] }),
    ...(suits && halves),
  });
}
