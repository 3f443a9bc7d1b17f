import { countOf } from "#core";
import { tableStorage, type DatasetHandle } from "#datasets";
import { median } from "#numerics";
import {
  dataTable,
  figure,
  gallery,
  html,
  Picture,
  sample,
  type Html,
  type Mark,
  type Plugin,
  type ReportContext,
} from "#report";
import { donutStampsStorage } from "./stamps/fits.js";
import { DonutFlag, type DonutMeasurements } from "./stamps/measurements.js";
import type { DonutStamp } from "./stamps/stamps.js";

const MAX_DETECTORS = 8;
const MAX_DONUTS = 12;
const PICTURE_SIZE = 160;
const CATALOG_COLOR = "#ff9f1c";

const FLAG_WORDS = [
  [DonutFlag.EDGE, "at the edge"],
  [DonutFlag.BLENDED, "blended"],
  [DonutFlag.BAD_PIXEL, "bad pixels"],
  [DonutFlag.NO_SN, "no S/N"],
] as const;

function flagsOf({ recenter_flag, effective, flags }: DonutMeasurements): string {
  const words = [
    recenter_flag !== 0 && "not recentred",
    !effective && "not effective",
    ...FLAG_WORDS.map(([bit, word]) => (flags & bit) !== 0 && word),
  ];
  return words.filter(Boolean).join(", ") || "no flags";
}

const signed = (value: number): string => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(1);

function pictureOf({ image, measurements: row }: DonutStamp): Promise<Html> {
  const at = (x: number, y: number): Mark => ({ x: x - row.x_corner, y: y - row.y_corner, a: 0 });
  const marks = [{ ...at(row.x0, row.y0), color: CATALOG_COLOR }, at(row.x_fine, row.y_fine)];
  const label = `Donut ${String(row.donut_id)}, ${row.defocal_type}-focal`;
  return new Picture(image, { size: PICTURE_SIZE, stretch: "linear", marks, label }).toHtml();
}

async function starFigure(stamps: readonly DonutStamp[]): Promise<Html> {
  const lines = stamps.map(({ measurements: row }) => {
    const shift = `(${signed(row.x_fine - row.x0)}, ${signed(row.y_fine - row.y0)})`;
    return html`<br />${row.defocal_type}: shift ${shift}, S/N ${Number.isNaN(row.sn) ? "–" : row.sn.toFixed(0)}, ${flagsOf(row)}`;
  });
  return figure(
    await Promise.all(stamps.map(pictureOf)),
    html`<strong>Donut ${String(stamps[0]!.measurements.donut_id)}</strong>${lines}`,
  );
}

/** The stamps of each star, extra-focal first. An id that a catalogue repeats pairs up in order. */
function byStar(sides: readonly (readonly DonutStamp[])[]): DonutStamp[][] {
  const stars = new Map<string, DonutStamp[]>();
  for (const stamps of sides) {
    const repeats = new Map<string, number>();
    for (const stamp of stamps) {
      const id = String(stamp.measurements.donut_id);
      repeats.set(id, (repeats.get(id) ?? 0) + 1);
      const key = `${repeats.get(id)!} ${id}`;
      stars.set(key, [...(stars.get(key) ?? []), stamp]);
    }
  }
  return [...stars.values()];
}

async function detectorBlock(table: DatasetHandle, stampSets: readonly DatasetHandle[]): Promise<Html> {
  const { instrument, exposure, detector } = table.ref.dataId;
  const own = stampSets.filter(
    ({ ref: { dataId } }) =>
      dataId.instrument === instrument && dataId.exposure === exposure && dataId.detector === detector,
  );
  const sides = await Promise.all(own.map(async (handle) => (await handle.read(donutStampsStorage)).stamps));
  const stars = byStar(sides);
  const partner = (await table.read(tableStorage)).meta.intra_exposure;
  const heading = html`<h3>${table.title}${typeof partner === "string" && ` with ${partner}`}</h3>`;
  if (stars.length === 0) return html`${heading}<p>No donuts.</p>`;
  const summary = sides
    .filter((stamps) => stamps.length > 0)
    .map((stamps) => {
      const rows = stamps.map(({ measurements }) => measurements);
      const recentred = rows.filter((row) => row.recenter_flag === 0);
      return {
        Side: rows[0]!.defocal_type,
        Stamps: rows.length,
        Recentred: recentred.length,
        Effective: rows.filter((row) => row.effective).length,
        "Median x shift": median(recentred.map((row) => row.x_fine - row.x0)),
        "Median y shift": median(recentred.map((row) => row.y_fine - row.y0)),
        "Median S/N": median(rows.map((row) => row.sn)),
      };
    });
  const note =
    stars.length > MAX_DONUTS && html`<p>Showing ${MAX_DONUTS} of ${countOf(stars.length, "donut")}.</p>`;
  return html`${heading}${dataTable(summary)}${note}${gallery(await Promise.all(sample(stars, MAX_DONUTS).map(starFigure)))}`;
}

async function render(context: ReportContext): Promise<Html | undefined> {
  const blocks: Html[] = [];
  for (const task of context.tasks) {
    const tables = await context.datasets(task, "donutTable");
    const stampSets = [
      ...(await context.datasets(task, "donutStampsExtra")),
      ...(await context.datasets(task, "donutStampsIntra")),
    ];
    if (tables.length > MAX_DETECTORS)
      blocks.push(html`<p>Showing ${MAX_DETECTORS} of ${countOf(tables.length, "set")} of stamps.</p>`);
    for (const table of sample(tables, MAX_DETECTORS)) blocks.push(await detectorBlock(table, stampSets));
  }
  if (blocks.length === 0) return undefined;
  return html`<p>A star's extra-focal stamp is left of its intra-focal one. Shifts are in pixels, from the starting position (orange) to the centre that was found (green).</p>${blocks}`;
}

/** Reports on the connections `donutTable`, `donutStampsExtra` and `donutStampsIntra`. */
export const donutsPlugin: Plugin = { report: { title: "Donuts", render } };
