import { Html } from "../html.js";

/** The report's style sheet. */
export const STYLE = new Html(`
:root { color-scheme: light; --line: #d8dee4; --muted: #57606a; --accent: #00787a; }
body { margin: 0; font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff; }
header { background: #12232e; color: #fff; padding: 1.4rem 0 1rem; }
header > *, main { max-width: 1120px; margin: 0 auto; padding: 0 1.5rem; }
header h1 { font-size: 1.45rem; font-weight: 600; overflow-wrap: anywhere; }
header p { color: #b9c7d1; margin-top: .2rem; }
nav { margin-top: .7rem; display: flex; flex-wrap: wrap; gap: 1.2rem; }
nav a { color: #7fe0dc; text-decoration: none; }
main { padding-bottom: 3rem; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .8rem; padding-bottom: .3rem; border-bottom: 1px solid var(--line); }
h3 { font-size: 1rem; margin: 1.5rem 0 .5rem; overflow-wrap: anywhere; }
table { border-collapse: collapse; font-size: .9rem; margin-bottom: 1rem; }
th, td { padding: .3rem 1.2rem .3rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
th { color: var(--muted); font-weight: 600; }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
.scroll { overflow-x: auto; }
.gallery { display: flex; flex-wrap: wrap; gap: 1.2rem 1.6rem; align-items: flex-start; margin-bottom: 1rem; }
figure { margin: 0; width: min-content; }
figure > div { display: flex; gap: 4px; }
figure svg { flex: none; max-width: calc(100vw - 3rem); height: auto; }
figcaption { color: var(--muted); font-size: .85rem; margin-top: .3rem; overflow-wrap: anywhere; }
.picture image { image-rendering: pixelated; }
.graph svg { max-width: 100%; height: auto; }
.failed { color: #b42318; font-weight: 600; }
.succeeded { color: #1a7f37; font-weight: 600; }
.muted { color: var(--muted); }
details { margin: .4rem 0; }
summary { cursor: pointer; color: var(--accent); }
code { font: .85rem ui-monospace, monospace; }
`);
