/** Evenly spaced colours from each of Matplotlib's maps of these names. */
const RAMPS = new Map(
  Object.entries({
    gray: "000000 ffffff",
    grey: "000000 ffffff",
    bone: "000000 1c1c27 38384e 545574 707b90 8ca2ac a9c8c8 d5e4e4 ffffff",
    pink: "1e0000 744a4a a16868 c38280 d0ac94 ddcda5 e9e9b6 f4f4de ffffff",
    gist_heat: "000000 300000 600000 900000 c00100 f04100 ff8103 ffc183 ffffff",
    hot: "0b0000 5f0000 b30000 ff0800 ff5c00 ffb000 ffff07 ffff85 ffffff",
    afmhot: "000000 400000 800000 c04000 ff8001 ffc041 ffff81 ffffc1 ffffff",
    copper: "000000 281910 4f3220 774b30 9e6440 c67d50 ed9660 ffaf6f ffc77f",
    viridis: "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725",
    inferno: "000004 210c4a 57106e 8a226a bc3754 e45a31 f98e09 f9cb35 fcffa4",
    magma: "000004 1d1147 51127c 832681 b73779 e75263 fc8961 fec488 fcfdbf",
    plasma: "0d0887 4c02a1 7e03a8 aa2395 cc4778 e66c5c f89540 fdc527 f0f921",
  }),
);

export const COLOUR_MAP_NAMES = [...RAMPS.keys()];

/** A map's colours as `#rrggbb`, from low values to high; `_r` after its name reverses them. */
export function coloursOf(name: string): string[] | undefined {
  const [, base, reversed] = /^(.*?)(_r)?$/s.exec(name.toLowerCase())!;
  const colours = RAMPS.get(base!)
    ?.split(" ")
    .map((digits) => `#${digits}`);
  return reversed ? colours?.reverse() : colours;
}
