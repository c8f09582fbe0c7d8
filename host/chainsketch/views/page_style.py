"""The report's style sheet."""

CSS = """
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1b2430; --dim: #5b6675;
  --rule: #e2e6eb; --up: #2b6cb0; --down: #c05621; --good: #22734a; --bad: #c02b2b;
  --third: #2f9067; --fourth: #805ad5 }
@media (prefers-color-scheme: dark) { :root { --page: #12161c; --card: #1b212a; --text: #e6eaf0;
  --dim: #9aa5b4; --rule: #2d3643; --up: #63a5ee; --down: #f0925c; --good: #5fcf97; --bad: #f47c7c;
  --third: #5fcf97; --fourth: #b794f4 } }
* { box-sizing: border-box }
body { margin: 0 auto; max-width: 1080px; padding: 28px 16px; background: var(--page);
  color: var(--text); font: 15px/1.45 system-ui, sans-serif }
h1 { margin: 0; font-size: 26px; overflow-wrap: anywhere }
h2 { margin: 0; font-size: 18px }
p { margin: 2px 0 12px; color: var(--dim) }
section, .tiles div { background: var(--card); border: 1px solid var(--rule); border-radius: 8px }
section { margin-top: 16px; padding: 16px 20px; overflow-x: auto }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 12px;
  margin: 16px 0 0 }
.tiles div { padding: 10px 16px }
dt { color: var(--dim); font-size: 13px }
dd { margin: 0; font-size: 22px; font-weight: 600; overflow-wrap: anywhere }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th { color: var(--dim); font-size: 13px; font-weight: 500; text-align: left }
th, td { padding: 4px 14px 4px 0; white-space: nowrap; vertical-align: middle }
td { border-top: 1px solid var(--rule) }
.number { text-align: right }
.key { font: 13.5px ui-monospace, monospace }
td.words { white-space: normal; overflow-wrap: anywhere; min-width: 9em; max-width: 24em }
.error { color: var(--dim); font-size: 13px }
td.picture { width: 32%; min-width: 120px; padding-right: 0 }
.bar { position: relative; height: 14px }
.bar b, .bar i { position: absolute }
.bar b { top: 0; height: 14px; min-width: 1px; border-radius: 2px; background: var(--up) }
.bar b.negative { background: var(--down) }
.bar i { top: 3px; height: 8px; border: solid var(--text); border-width: 0 1px;
  background: linear-gradient(var(--text), var(--text)) center / 100% 1px no-repeat }
.verdict { margin: 10px 0 0; font-size: 13.5px }
.exact, .good { color: var(--good) }
.overloaded, .incomplete, .bad { color: var(--bad) }
summary { padding-top: 8px; color: var(--dim); cursor: pointer }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(400px, 100%), 1fr));
  gap: 12px 28px }
figure { margin: 0; min-width: 0; break-inside: avoid }
figcaption { overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
svg { display: block; width: 100% }
svg text { fill: var(--dim); font-size: 11px }
.grid { stroke: var(--rule) }
.loss { stroke: var(--bad); stroke-width: 2 }
polyline { fill: none; stroke: currentColor; stroke-width: 1.4; stroke-linejoin: round }
polygon { fill: currentColor; opacity: .18 }
circle { fill: currentColor }
.line0 { color: var(--up) } .line1 { color: var(--down) }
.line2 { color: var(--third) } .line3 { color: var(--fourth) }
.legend span { margin-right: 16px }
"""
