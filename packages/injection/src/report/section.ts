import { formatDataId } from "#core";
import { tableStorage, type DatasetHandle } from "#datasets";
import { gallery, html, sample, type Html, type ReportContext, type ReportSection } from "#report";
import { biasFigure, completenessFigure, summaryTable } from "./plots.js";
import { stampsOf } from "./stamps.js";

/** However large the run, single fakes are plotted from this many images. */
const MAX_PLOTTED = 20;

/** The datasets on a connection, whichever of the plug-in's tasks has it. */
async function datasetsOn(context: ReportContext, connection: string): Promise<DatasetHandle[]> {
  return (await Promise.all(context.tasks.map((task) => context.datasets(task, connection)))).flat();
}

/** Those of the first injection task's first image. */
async function stamps(context: ReportContext): Promise<Html | undefined> {
  const [output] = await datasetsOn(context, "outputExposure");
  if (!output) return undefined;
  const isSameImage = ({ ref }: DatasetHandle): boolean =>
    formatDataId(ref.dataId) === formatDataId(output.ref.dataId);
  const input = (await datasetsOn(context, "inputExposure")).find(isSameImage);
  const catalog = (await datasetsOn(context, "outputCatalog")).find(isSameImage);
  return input && catalog && stampsOf(input, output, catalog);
}

/** The report's section on fakes and their recovery. */
export const injectionSection: ReportSection = {
  title: "Fake sources",
  async render(context) {
    const summary = await (await datasetsOn(context, "completeness"))[0]?.read(tableStorage);
    const completeness = summary?.length ? summary : undefined;
    const recoveries = await Promise.all(
      sample(await datasetsOn(context, "recovery"), MAX_PLOTTED).map((each) => each.read(tableStorage)),
    );
    const figures = [
      completeness && (await completenessFigure(completeness)),
      await biasFigure(recoveries, completeness),
    ].filter(Boolean);
    const parts = [
      completeness && summaryTable(completeness),
      figures.length > 0 && gallery(figures),
      await stamps(context),
    ];
    return parts.some(Boolean) ? html`${parts}` : undefined;
  },
};
