/** The part of the WebAssembly API that is used here; TypeScript declares it only for browsers. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { readonly buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: unknown };
};

interface Kernel {
  /** All but `weight` are byte addresses. */
  addPair(target: number, end: number, first: number, second: number, weight: number): void;
}

const PAGE_BYTES = 65_536;
const LANES = 4;
const FLOAT_BYTES = 4;

// The WebAssembly binary format, as far as the kernel needs it. Every count and constant fits in one byte.
const [I32, F32, FUNCTION, MEMORY] = [0x7f, 0x7d, 0x60, 0x02];
const op = {
  loop: [0x03, 0x40],
  repeatIf: [0x0d, 0],
  end: [0x0b],
  get: (local: number) => [0x20, local],
  set: (local: number) => [0x21, local],
  constant: (value: number) => [0x41, value],
  add: [0x6a],
  isBelow: [0x49],
  load4: [0xfd, 0x00, 2, 0],
  store4: [0xfd, 0x0b, 2, 0],
  splat4: [0xfd, 0x13],
  add4: [0xfd, 0xe4, 0x01],
  multiply4: [0xfd, 0xe6, 0x01],
};
const sized = (bytes: readonly number[]): number[] => [bytes.length, ...bytes];
const section = (id: number, ...entries: number[][]): number[] => [
  id,
  ...sized([entries.length, ...entries.flat()]),
];
const named = (name: string): number[] => sized([...Buffer.from(name)]);

/** do { *target += weight × (*first + *second); advance all three } while (target < end), four floats at a time. */
function compileKernel(): object {
  const [target, end, first, second, weight] = [0, 1, 2, 3, 4];
  const load = (address: number): number[] => [...op.get(address), ...op.load4];
  const advance = (address: number): number[] =>
    [op.get(address), op.constant(LANES * FLOAT_BYTES), op.add, op.set(address)].flat();
  const instructions = [
    [op.loop, op.get(target)],
    [load(first), load(second), op.add4, op.get(weight), op.splat4, op.multiply4],
    [load(target), op.add4, op.store4],
    [advance(target), advance(first), advance(second)],
    [op.get(target), op.get(end), op.isBelow, op.repeatIf, op.end],
  ].flat(2);
  const bytes = [
    [...Buffer.from("\0asm"), 1, 0, 0, 0],
    section(1, [FUNCTION, ...sized([I32, I32, I32, I32, F32]), ...sized([])]), // One signature,
    section(2, [...named("host"), ...named("memory"), MEMORY, 0, 0]), // a memory that is given,
    section(3, [0]), // one function with that signature,
    section(7, [...named("addPair"), 0, 0]), // its name,
    section(10, sized([...sized([]), ...instructions, ...op.end])), // and its body.
  ];
  return new WebAssembly.Module(Uint8Array.from(bytes.flat()));
}

let compiled: object | undefined;
let shared: { kernel: Kernel; buffer: ArrayBuffer } | undefined;

/** Growing a memory would detach its buffer, after which V8 checks for that in every typed-array loop. */
function kernelWithRoomFor(bytes: number): { kernel: Kernel; buffer: ArrayBuffer } {
  if (shared && shared.buffer.byteLength >= bytes) return shared;
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  const { exports } = new WebAssembly.Instance((compiled ??= compileKernel()), { host: { memory } });
  return (shared = { kernel: exports as Kernel, buffer: memory.buffer });
}

/**
 * Rows of zeros in WebAssembly memory, where SIMD adds them several times faster than a JavaScript loop can.
 * All instances share that memory, so only the latest is valid.
 */
export class RowArithmetic {
  /** Each has room for `margin` values on either side. */
  readonly rows: readonly Float32Array[];
  readonly #kernel: Kernel;

  constructor(count: number, width: number, margin: number) {
    // The kernel works in whole vectors, so it runs a little past a row's end.
    const stride = LANES * Math.ceil((width + 2 * margin) / LANES + 1);
    const { kernel, buffer } = kernelWithRoomFor(count * stride * FLOAT_BYTES);
    this.#kernel = kernel;
    const all = new Float32Array(buffer, 0, count * stride).fill(0);
    this.rows = Array.from({ length: count }, (_, i) =>
      all.subarray(i * stride + margin, i * stride + margin + width),
    );
  }

  /** `target[x] += weight × (first[x − shift] + second[x + shift])`, for three of {@link rows}. */
  addPair(
    target: Float32Array,
    first: Float32Array,
    second: Float32Array,
    shift: number,
    weight: number,
  ): void {
    const { byteOffset, byteLength } = target;
    const step = shift * FLOAT_BYTES;
    this.#kernel.addPair(
      byteOffset,
      byteOffset + byteLength,
      first.byteOffset - step,
      second.byteOffset + step,
      weight,
    );
  }
}
