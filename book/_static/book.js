// Draws the charts that the build left as JSON. Plotly is large, so only pages with a chart load it.
(() => {
  const library = new URL("plotly.min.js", document.currentScript.src);
  document.addEventListener("DOMContentLoaded", () => {
    const charts = document.querySelectorAll(".bev-chart");
    if (!charts.length) return;
    const script = Object.assign(document.createElement("script"), { src: library });
    script.onload = () => charts.forEach((chart) => {
      const figure = JSON.parse(chart.querySelector("script").textContent);
      const config = { responsive: true, displayModeBar: false, typesetMath: false };
      Plotly.newPlot(chart, { ...figure, config });
    });
    document.head.append(script);
  });
})();
