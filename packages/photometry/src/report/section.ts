import { jsonStorage } from "#butler";
import { formatDataId } from "#core";
import { imageStorage, photoCalibStorage, psfStorage, tableStorage, type DatasetHandle } from "#datasets";
import {
  describeObservation,
  Exposure,
  type Characterization,
  type Observation,
  type PhotoCalib,
  type Psf,
  type Table,
} from "#image";
import { median } from "#numerics";
import type { TaskNode } from "#pipeline";
import {
  dataTable,
  gallery,
  html,
  sample,
  type Html,
  type HtmlValue,
  type Plugin,
  type ReportContext,
} from "#report";
import { locusFigure, psfMapFigure, referenceFigures } from "./checks.js";
import { errorsFigure, growthFigure, psfFigure, sourcesFigure } from "./figures.js";

/** However large the run, this many images are listed for each task, and this many drawn in all. */
const MAX_LISTED = 20;
const MAX_DRAWN = 3;

function summaryRow(title: string, sources: Table): Record<string, HtmlValue> {
  const errors = sources.numbers("mag_err");
  const { psf_fwhm: fwhm, zero_point: zeroPoint } = sources.meta;
  return {
    Image: title,
    Sources: sources.length,
    "FWHM (pixels)": Number(fwhm),
    "Zero point": Number(zeroPoint),
    "Magnitude at S/N 10": median(
      sources.numbers("mag").filter((_, row) => Math.abs(errors[row]! - 0.11) < 0.02),
    ),
  };
}

function checksTable(found: Characterization): Html {
  return dataTable([
    {
      "PSF stars": found.psfStarCount,
      "PSF order": found.psfOrder,
      "Residual of stars left out": found.psfResidual,
      "Aperture / PSF flux": found.apertureRatio,
      Sky: found.skyLevel,
      "Sky noise": found.skyNoise,
      "Magnitude at 5σ": found.depth,
    },
  ]);
}

/** `described` holds the images whose PSF an earlier task has shown. */
async function imageFigures(image: DatasetHandle, sources: Table, described: Set<string>): Promise<Html> {
  const [pixels, psf, photoCalib, observation, found] = await Promise.all([
    image.read(imageStorage, { component: "image" }),
    image.read<Psf | undefined>(psfStorage, { component: "psf" }),
    image.read<PhotoCalib | undefined>(photoCalibStorage, { component: "photoCalib" }),
    image.read(jsonStorage, { component: "observation" }) as Promise<Observation>,
    image.read(jsonStorage, { component: "characterization" }) as Promise<Characterization | undefined>,
  ]);
  const exposure = new Exposure({ image: pixels, psf });
  const overview = gallery([await sourcesFigure(exposure, sources, image.title)]);
  if (!psf || described.has(image.title)) return overview;
  described.add(image.title);
  const central = psf.at({ x: pixels.width / 2, y: pixels.height / 2 });
  const details = [
    await psfFigure(central),
    growthFigure(central, photoCalib?.calibFluxRadius),
    errorsFigure(sources),
    found && locusFigure(found),
    psfMapFigure(psf, pixels),
    ...referenceFigures(found?.references ?? [], pixels),
  ];
  const facts = describeObservation(observation).map(({ name, value, source }) => ({
    Fact: name,
    Value: value,
    From: source,
  }));
  const account = html`<details><summary>What is known of the observation</summary>${dataTable(facts)}</details>`;
  return html`${overview}${found && checksTable(found)}${gallery(details)}${account}`;
}

async function taskPart(
  context: ReportContext,
  task: TaskNode,
  described: Set<string>,
): Promise<Html | undefined> {
  const catalogs = await context.datasets(task, "sources");
  if (catalogs.length === 0) return undefined;
  const keyOf = ({ ref }: DatasetHandle): string => formatDataId(ref.dataId);
  const images = new Map((await context.datasets(task, "exposure")).map((image) => [keyOf(image), image]));
  const listed = sample(catalogs, MAX_LISTED);
  const drawn = new Set(sample(listed, Math.max(Math.floor(MAX_DRAWN / context.tasks.length), 1)));
  const [rows, galleries] = [[] as Record<string, HtmlValue>[], [] as Html[]];
  for (const catalog of listed) {
    const sources = await catalog.read(tableStorage);
    rows.push(summaryRow(catalog.title, sources));
    const image = drawn.has(catalog) && images.get(keyOf(catalog));
    if (image) galleries.push(await imageFigures(image, sources, described));
  }
  const heading = context.tasks.length > 1 && html`<h3>${task.label}</h3>`;
  const note =
    rows.length < catalogs.length && html`<p>${rows.length} of ${catalogs.length} images are listed.</p>`;
  return html`${heading}${dataTable(rows)}${note}${galleries}`;
}

/** The report's section on the tasks that measure sources. */
export const photometryPlugin: Plugin = {
  report: {
    title: "Photometry",
    usesPlot: false,
    async render(context) {
      const described = new Set<string>();
      const parts = [];
      for (const task of context.tasks) parts.push(await taskPart(context, task, described));
      return parts.some(Boolean) ? html`${parts}` : undefined;
    },
  },
};
