import { Table } from "#image";
import { NO_ELLIPSE, wrapAngle, type SkyEllipse } from "../ellipse.js";
import { ANY, Cells, NOT_NEGATIVE, type Rule } from "./cells.js";

const RATIO: Rule = [(value) => value >= 1, "a ratio of the major axis to the minor, which is at least 1"];

/** Reads and checks an aperture table, by name. A row without a size gives an ellipse of NaNs. */
export async function readApertureTable(path: string): Promise<Map<string, SkyEllipse>> {
  const cells = await Cells.read(path, ["name", "semimaj_arcsec", "axial_ratio", "pos_angle"]);
  function ellipseOf(row: number): SkyEllipse {
    const needed = (column: string, rule: Rule): number => {
      const value = cells.number(column, row, rule);
      if (value === undefined) throw cells.error(column, row, `is not ${rule[1]}.`);
      return value;
    };
    const semimajorArcsec = cells.number("semimaj_arcsec", row, NOT_NEGATIVE);
    if (semimajorArcsec === undefined) return NO_ELLIPSE;
    return {
      semimajorArcsec,
      axialRatio: needed("axial_ratio", RATIO),
      positionAngle: wrapAngle(needed("pos_angle", ANY)),
    };
  }
  return new Map(cells.map((row) => [cells.text("name", row), ellipseOf(row)]));
}

/** The table that {@link readApertureTable} reads. */
export function apertureTable(names: readonly string[], ellipses: readonly SkyEllipse[]): Table {
  return new Table({
    name: [...names],
    semimaj_arcsec: { values: Float64Array.from(ellipses, (each) => each.semimajorArcsec), unit: "arcsec" },
    axial_ratio: Float64Array.from(ellipses, (each) => each.axialRatio),
    pos_angle: { values: Float64Array.from(ellipses, (each) => each.positionAngle), unit: "deg" },
  });
}
