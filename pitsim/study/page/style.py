"""What a study's page adds to the style of a comparison's.

A chart's shapes stretch with the window. Its words are HTML, so they keep their size and can wrap.
"""

from pitsim.analysis.page import COLOURS

GREY = COLOURS[0]
SERIES = tuple(COLOURS[n] for n in (1, 3, 2, 5, 6, 4))
"""In an order that keeps neighbours far apart."""

STYLE = """
body { overflow-wrap: anywhere; --main: #0072b2; --rule: #8883 }
@media (prefers-color-scheme: dark) { body { --main: #56b4e9 } }
h3 { font-size: 1rem; margin: 1.6rem 0 .4rem }
p, ul { max-width: 72rem; box-sizing: border-box } ul { padding-left: 1.2rem } li { margin: .25rem 0 }
.note { opacity: .75; margin: .4rem 0 .8rem }
.cautions { border-left: 3px solid #e69f00; background: #e69f0014; padding: .4rem 1rem .4rem 1.8rem }
.charts { grid-template-columns: repeat(auto-fit, minmax(min(100%, 460px), 1fr)); gap: 1.5rem 2.5rem }
.charts.three { grid-template-columns: repeat(auto-fit, minmax(min(100%, 300px), 1fr)) }
.charts.small { grid-template-columns: repeat(auto-fill, minmax(min(100%, 300px), 1fr)) }
.charts.small:has(> :nth-child(4):last-child) { grid-template-columns: repeat(auto-fill, minmax(min(100%, 220px), 1fr)) }
.small figure { display: grid; align-content: space-between } .small figcaption { font-weight: 400; font-size: 12px }
.small figcaption i { display: inline-block; width: .8em; height: .8em; margin-right: .4em }
figure { container-type: inline-size }
svg { display: block; width: 100%; height: 100%; overflow: visible }
path, line { fill: none; vector-effect: non-scaling-stroke; stroke-linejoin: round }
.grid { stroke: var(--rule) } .zero { stroke: #888b } .limit { stroke: #d55e00; stroke-dasharray: 3 3 }
.axis { position: relative; font-size: 11px; opacity: .8; white-space: nowrap; font-variant-numeric: tabular-nums }
.axis span { position: absolute } .x { height: 1.6em } .x span { top: .2em; transform: translateX(-50%) }
.y span { right: .6em; transform: translateY(-50%) }
.plot { display: grid; grid-template: 240px auto auto / auto minmax(0, 1fr); padding: .5rem 1rem 0 0 }
.small .plot { grid-template-rows: 130px auto auto }
.plot .x, .plot .unit { grid-column: 2 } .unit { font-size: 11px; opacity: .8; text-align: center }
.rows { display: grid; grid-template-columns: fit-content(36%) minmax(0, 1fr) max-content; column-gap: 1rem; font-size: 12px }
.rows .name { grid-column: 1; align-self: center; padding: .2rem 0 } .rows .x { grid-column: 2 }
.track { position: relative; min-height: 26px } .track svg { position: absolute }
.value { align-self: center; text-align: right; font-variant-numeric: tabular-nums }
.tall .track { min-height: 48px } .rows:has(> .name:nth-child(4)) .track:nth-child(6n + 2) { background: #8881 }
.run { fill: var(--main); opacity: .55 } .interval { stroke: var(--main); stroke-width: 2 }
.mean { fill: var(--main); stroke: var(--main); stroke-width: 1.5 } .mean.open { fill: Canvas }
.spread .interval { stroke: CanvasText } .spread .mean { fill: CanvasText; stroke: Canvas; stroke-width: 1 }
@container (max-width: 440px) {
  .rows { grid-template-columns: minmax(0, 1fr) max-content }
  .rows .name { grid-column: 1 / -1; padding-bottom: 0 } .rows .x { grid-column: 1 }
  .track, .rows .x { margin-left: 1rem }
}
/* A shadow lies at each edge beyond which there is more. A cover that scrolls with the table hides it otherwise. */
.scroll { overflow-x: auto; margin-bottom: .8rem; background:
  linear-gradient(to right, Canvas 50%, transparent) left / 4rem 100% no-repeat local,
  linear-gradient(to left, Canvas 50%, transparent) right / 4rem 100% no-repeat local,
  linear-gradient(to right, #888a, transparent) left / 1.4rem 100% no-repeat,
  linear-gradient(to left, #888a, transparent) right / 1.4rem 100% no-repeat }
.scroll::-webkit-scrollbar { height: 6px } .scroll::-webkit-scrollbar-thumb { background: #888; border-radius: 3px }
th, td { white-space: pre; padding-inline: .6rem }
th.words, td.words { text-align: left } td.words { white-space: normal; min-width: min(11rem, 30vw); max-width: 26rem }
tr:has(+ .margins) td { border: 0; padding-bottom: 0; vertical-align: bottom } .margins td { opacity: .7; padding-top: 0 }
details { margin: .6rem 0 } .failure summary { opacity: 1 }
pre { white-space: pre-wrap; font-size: 12px; background: #8881; padding: .6rem }
"""
