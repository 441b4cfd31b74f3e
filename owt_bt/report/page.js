// The buttons are listed, so that none which links or uploads to another site can appear.
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
};
const byTouch = matchMedia("(pointer: coarse)").matches;

async function draw(chart) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  layout.legend = { ...layout.legend, maxheight: layout.height / 2 };
  if (byTouch) layout.dragmode = false; // a finger on a chart should scroll the page
  await Plotly.newPlot(chart, data, layout, config);
  // A legend that wraps onto many lines makes the chart taller, and not the plot smaller.
  const height = layout.height + (chart.querySelector(".legend .bg")?.getBBox().height ?? 0);
  chart.style.height = `${height}px`;
  await Plotly.relayout(chart, { height: null, autosize: true });
  chart.classList.add("drawn");
}

document.querySelectorAll(".chart").forEach(draw);
