/** Capitals, digits and a few signs, 5 × 7 dots each. A glyph is 7 rows from the top, each a base-32 digit. */
const GLYPHS: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    [
      "Aehhvhhh Buhhuhhu Cehggghe Duhhhhhu Evgguggv Fvgguggg Gehgnhhf Hhhhvhhh Ie44444e J72222ic",
      "Khikokih Lggggggv Mhrllhhh Nhpljhhh Oehhhhhe Puhhuggg Qehhhlid Ruhhukih Sfgge11u Tv444444",
      "Uhhhhhhe Vhhhhha4 Whhhllrh Xhha4ahh Yhha4444 Zv1248gv",
      "0ehjlphe 14c4444e 2eh1248v 3u11e11u 426aiv22 5vgu11he 668guhhe 7v124888 8ehhehhe 9ehhf12c",
      ".00000cc ,0000c48 -000v000 +044v440 _000000v :0cc0cc0 /11248gg (2488842 )8422248 =00v0v00",
    ]
      .flatMap((line) => line.split(" "))
      .map((entry) => [entry.charAt(0), entry.slice(1)]),
  ),
  " ": "0000000",
};

const UNKNOWN = "eh12404";

/** The room that a character takes, in dots. */
export const CHARACTER = { width: 6, height: 7 };

/** The dots of a line of text, from its top left corner. Letters become capitals. */
export function* dotsOf(text: string): Generator<[x: number, y: number]> {
  for (const [position, character] of Array.from(text.toUpperCase()).entries()) {
    for (const [y, digit] of Array.from(GLYPHS[character] ?? UNKNOWN).entries()) {
      for (let x = 0; x < 5; x++)
        if (parseInt(digit, 32) & (16 >> x)) yield [position * CHARACTER.width + x, y];
    }
  }
}
