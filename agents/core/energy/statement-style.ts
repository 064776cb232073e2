/** Each page fits one sheet of A4 or Letter unless it has many notes. Estimates are hatched, so they show in black and white. */
export const STATEMENT_STYLE = `
@page { margin: 12mm 14mm }
* { box-sizing: border-box }
body { margin: 0; font: 13px/1.35 system-ui, sans-serif; color: #16232a; background: #eef2f3; overflow-wrap: anywhere; print-color-adjust: exact; -webkit-print-color-adjust: exact }
article { max-width: 760px; margin: 16px auto; padding: 32px 36px; background: #fff }
header { padding-bottom: 10px; border-bottom: 2px solid #0b6e75 }
h1 { margin: 0; font-size: 24px; line-height: 1.25 }
h2 { margin: 12px 0 2px; font-size: 14px; break-after: avoid }
p, dl, dd, figure { margin: 0 }
small, dt, th, footer, figcaption, header p { color: #55666f; font-weight: 400 }
small { display: block; font-size: 12px }
dl { display: flex; flex-wrap: wrap; gap: 8px 24px; margin-top: 12px }
dl div { flex: 1 1 170px }
dd { font-size: 21px; font-weight: 600 }
.caution { margin-top: 10px; padding: 5px 10px; border-left: 4px solid #d2600a; background: #fdf3e9 }
figure, tr, li { break-inside: avoid }
svg { display: block; width: 100%; height: auto; font-size: 11px }
svg.patterns { position: absolute; width: 0; height: 0 }
figcaption { display: flex; flex-wrap: wrap; gap: 0 16px; align-items: baseline; font-size: 11px }
figcaption h2 { flex: auto; color: #16232a }
article > table { margin-top: 10px; font-size: 12px }
figcaption svg { display: inline; width: 12px; height: 12px; margin-right: 4px; vertical-align: -2px }
.gridline { fill: #dfe5e8 } .axis, .unknown { fill: #55666f } .measured { fill: #0b7f88 }
.peak, .callout { fill: #16232a } .callout, .unknown { font-weight: 700 }
.estimated { fill: url(#hatch); stroke: #d2600a } .partial { fill: #fff; stroke: #b3500a; stroke-width: 1.5 }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 1px 0 1px 4px; border-bottom: 1px solid #dfe5e8; text-align: right }
th:first-child, td:first-child { padding-left: 0; text-align: left }
.periods { display: grid; grid-template-columns: repeat(auto-fit, minmax(118px, 1fr)); gap: 0 16px; align-items: start; margin-top: 6px; font-size: 11px }
ul { margin: 0; padding-left: 18px; font-size: 11px }
footer { margin-top: 12px; font-size: 11px }
@media screen and (max-width: 600px) { article { padding: 16px } }
@media print { body { background: none } article { max-width: none; margin: 0; padding: 0 } article + article { break-before: page } }
`;
