import { expect } from "chai";
import { kernels, Scratch } from "#kernels";
import { RandomStream } from "#numerics";

const scratch = new Scratch(Uint32Array);

describe("sumWords", () => {
  it("gives the plain sum of any number of words, and of none beyond them", () => {
    const random = new RandomStream("words");
    const words = scratch.reserve(5000);
    for (let i = 0; i < 5000; i++) words[i] = i % 3 ? random.uniform(0, 2 ** 32) : 2 ** 32 - 1;
    for (const count of [0, 1, 3, 4, 7, 4999]) {
      const expected = words.subarray(0, count).reduce((sum, word) => sum + word, 0);
      expect(kernels().sumWords(words.byteOffset, count)).to.equal(expected);
    }
  });
});
