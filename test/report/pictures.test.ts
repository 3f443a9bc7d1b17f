import { expect } from "chai";
import { decode } from "fast-png";
import { Image } from "skytask/image";
import { dataTable, encodePictureGrid, html, Picture, plot, sample } from "skytask/report";

describe("the parts of a report", () => {
  it("escape text in markup, tables and plots", async () => {
    const text = `<script>"&`;
    const chart = await plot({
      data: { values: [{ name: text }] },
      mark: "point",
      encoding: { x: { field: "name" } },
    });
    expect(html`<b title="${text}">${[text, false, undefined, html`<i>`]}</b>`.markup).to.equal(
      '<b title="&#60;script&#62;&#34;&#38;">&#60;script&#62;&#34;&#38;<i></b>',
    );
    for (const { markup } of [dataTable([{ [text]: text }]), chart])
      expect(markup).to.include("script").and.not.include("<script");
  });

  it("sample evenly", () => {
    expect([sample([0, 1, 2, 3, 4, 5], 3), sample([0, 1], 3)]).to.eql([
      [0, 2, 4],
      [0, 1],
    ]);
  });

  it("show +y upwards, and put a mark on the pixel that it names, also when binned", async () => {
    const image = new Image(400, 200);
    image.set(301, 151, 16);
    const picture = new Picture(image, {
      size: 100,
      limits: [0, 1],
      marks: [
        { x: 301.5, y: 149.5, a: 40, color: "#ff0000" },
        { x: NaN, y: 0, a: 1 },
      ],
    });
    const { markup } = await picture.toHtml();
    const { width, height, data } = decode(Buffer.from(/base64,([^"]+)/.exec(markup)![1]!, "base64"));
    expect([width, height, data.indexOf(255), data.lastIndexOf(255)]).to.eql([
      100,
      50,
      12 * 100 + 75,
      12 * 100 + 75,
    ]);
    expect(markup.match(/<ellipse [^>]*>/g)).to.eql([
      '<ellipse cx="75.5" cy="12.5" rx="10.0" ry="10.0" stroke="#ff0000"/>',
    ]);
  });

  it("colour a picture along a ramp, with NaN black, and dot an outline", async () => {
    const image = new Image(4, 1, Float32Array.of(0, 0.25, 1, NaN));
    const colors = ["#0000ff", "#00c800", "#ff0000"];
    const { data } = new Picture(image, { size: 4, limits: [0, 1], stretch: "linear", colors }).raster;
    expect([...data]).to.eql([0, 0, 255, 0, 100, 128, 255, 0, 0, 0, 0, 0]);

    const inkOf = async (style: object) => {
      const marks = [{ x: 50, y: 50, a: 40, color: "#7f0000", ...style }];
      const png = await encodePictureGrid([new Picture(new Image(100, 100), { size: 100, marks })]);
      return decode(png).data.filter((value) => value === 0x7f).length;
    };
    expect(await inkOf({ dotted: true })).to.be.within(50, 0.9 * (await inkOf({ dashed: true })));
  });

  it("draw an ellipse in a PNG grid at its angle from +x towards +y", async () => {
    const marks = [{ x: 49.5, y: 49.5, a: 40, b: 3, theta: Math.PI / 4, color: "#ff0000" }];
    const { width, data } = decode(
      await encodePictureGrid([new Picture(new Image(100, 100), { size: 100, marks, label: "r" })]),
    );
    const red = Array.from({ length: data.length / 3 }, (_, index) => index).filter(
      (index) => data[3 * index]! - data[3 * index + 1]! === 255,
    );
    // The first red pixel is the topmost, which must lie to the right.
    expect((red[0]! % width) - (red.at(-1)! % width)).to.be.closeTo(80 * Math.SQRT1_2, 4);
  });
});
