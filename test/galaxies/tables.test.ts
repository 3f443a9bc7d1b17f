import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { expect } from "chai";
import { InputError, Task, Config, type WarningEvent } from "skytask";
import { readApertureTable } from "../../packages/galaxies/src/tables/apertures.js";
import { readBandTable } from "../../packages/galaxies/src/tables/bands.js";
import { readSourceTable } from "../../packages/galaxies/src/tables/sources.js";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { makeMap, makeSurvey, quiet } from "./support.js";

const fileOf = (text: string, others = {}) =>
  join(temporaryFolder({ "table.csv": text, ...others }), "table.csv");

class ReadBandsTask extends Task {
  static override defaultName = "read";
  static override ConfigClass = Config.define({});
  run(path: string) {
    return readBandTable(path);
  }
}

describe("CAAPR's tables", () => {
  it("give sources, with comments, lists, unset cells and no last newline", async () => {
    const sources = await readSourceTable(
      fileOf(
        "name,ra,dec,aperture_bands_exclude,photom_bands_exclude,starsub_bands_exclude,fitting_min_semimaj_arcsec\n" +
          '#NGC1,1,2,,,,\n"#NGC2",1,2,,,,\n007,10.5,-3,WISE_3.4;WISE_4.6,True,False,False # a remark\nNGC 3,11,4,,SDSS_u,,30.5',
      ),
    );
    expect(sources).to.eql([
      {
        name: "007",
        ra: 10.5,
        dec: -3,
        apertureExclusions: ["WISE_3.4", "WISE_4.6"],
        photometryExclusions: "all",
        starRemovalExclusions: [],
        minSemimajorArcsec: 0,
        ebv: undefined,
      },
      {
        name: "NGC 3",
        ra: 11,
        dec: 4,
        apertureExclusions: [],
        photometryExclusions: ["SDSS_u"],
        starRemovalExclusions: [],
        minSemimajorArcsec: 30.5,
        ebv: undefined,
      },
    ]);
  });

  it("give bands, whose paths start beside the table and then at the working directory", async () => {
    const elsewhere = temporaryFolder();
    const path = fileOf(
      "band_name,band_dir,use_error_map,make_cutout,beam_arcsec,subpixel_factor,gain_factor,downsample_factor,beam_correction\n" +
        `8.0,maps/,False,False,False,False,False,False,False\nB,${relative(".", elsewhere)},True,1800,6.5,4,2,3,True\n`,
      { "maps/a.fits": "" },
    );
    const [first, second] = await readBandTable(path);
    expect([first!.location, second!.location]).to.eql([join(path, "../maps"), elsewhere]);
    expect(first!.band).to.include({
      name: "8.0",
      cutoutArcsec: undefined,
      beamArcsec: undefined,
      subpixelFactor: 1,
      gainFactor: 1,
      downsampleFactor: 1,
      correctBeam: false,
    });
    expect(second!.band).to.include({
      cutoutArcsec: 1800,
      beamArcsec: 6.5,
      subpixelFactor: 4,
      gainFactor: 2,
      downsampleFactor: 3,
      correctBeam: true,
    });
  });

  it("give apertures at any angle, and none for nan", async () => {
    const apertures = await readApertureTable(
      fileOf("name,semimaj_arcsec,axial_ratio,pos_angle\nA,10,2,-130\nB,nan,nan,nan"),
    );
    expect(apertures.get("A")).to.eql({ semimajorArcsec: 10, axialRatio: 2, positionAngle: 50 });
    expect(apertures.get("B")!.semimajorArcsec).to.be.NaN;
  });

  it("warn of a misspelt column and of an unknown colour map", async () => {
    const heard: string[] = [];
    const task = new ReadBandsTask({
      ...quiet,
      listeners: { warning: ({ message }: WarningEvent) => heard.push(message) },
    });
    const [entry] = await task.run(fileOf("band_name,band_dir,calib_eror,colour_map,notes\nA,.,0.1,jet,x"));
    expect(entry!.band.colourMap).to.equal("gray");
    expect(heard).to.have.length(2);
    expect(heard.join())
      .to.include('Did you mean "calib_error"?')
      .and.to.include('"jet" is not a known colour map');
  });

  it("warn of a calibration error that is left blank", async () => {
    const task = new ReadBandsTask({ ...quiet, warnings: { TableWarning: "error" } });
    const error = await rejectionOf(task.run(fileOf("band_name,band_dir,calib_error\nA,.,0\nB,.,")));
    expect(error.message).to.include('row 2, column "calib_error"');
  });

  for (const [table, column, cell] of [
    ["sources", "ra", "east"],
    ["sources", "dec", 95],
    ["sources", "dec", ""],
    ["sources", "name", "G"],
    ["sources", "ebv", "dusty"],
    ["sources", "fitting_min_semimaj_arcsec", -1],
    ["bands", "make_cutout", "True"],
    ["bands", "calib_error", 5],
    ["bands", "beam_arcsec", 0],
    ["bands", "annulus_outer", 1.1],
    ["bands", "downsample_factor", 1.5],
    ["bands", "remove_stars", "Maybe"],
    ["bands", "beam_correction", "absent.fits"],
    ["bands", "band_name", "A_ERR"],
    ["bands", "band_dir", ""],
    ["apertures", "axial_ratio", 0.5],
    ["apertures", "pos_angle", ""],
    ["apertures", "name", "G"],
  ] as const) {
    it(`refuse "${cell}" as ${column} of ${table}, by file, row and column, before any work`, async () => {
      const rows = (name: string, second: object) => [
        {},
        { ...second, ...(name === table && { [column]: cell }) },
      ];
      const survey = await makeSurvey(
        { "G_A.fits": makeMap([], { size: 5 }) },
        rows("sources", { name: "H" }),
        rows("bands", { band_name: "B" }),
        rows("apertures", { name: "H" }),
      );
      const error = await rejectionOf(survey.run());
      expect(error).to.be.instanceOf(InputError);
      expect(error.message).to.include(`${table}.csv, row 2, column "${column}":`);
      expect(existsSync(join(survey.options.out, "report.html"))).to.equal(false);
    });
  }

  it("must have rows, the columns that place a source, and a band to fit", async () => {
    expect((await rejectionOf(readSourceTable(fileOf("name,ra,dec\n#A,1,2\n")))).message).to.include(
      "has no rows",
    );
    expect((await rejectionOf(readSourceTable(fileOf("name,ra\nA,1\n")))).message).to.include(
      'no column "dec"',
    );
    const survey = await makeSurvey({}, [{}], [{ consider_aperture: "False" }]);
    expect((await rejectionOf(survey.run())).message).to.include("has consider_aperture");
  });
});
