import { SkytaskRangeError } from "#core";
import { SECOND } from "./leap-seconds.js";
import { clampTime, formatTime, MAX_TIME, MIN_TIME } from "./time.js";

/** A time in nanoseconds since 1970-01-01T00:00:00 TAI, null for no bound, or {@link Timespan.EMPTY}. */
export type TimespanBound = bigint | null | typeof Timespan.EMPTY;

function storedPair(begin: TimespanBound, end: TimespanBound, pad: boolean): [bigint, bigint] {
  if (begin === Timespan.EMPTY || end === Timespan.EMPTY) return [MAX_TIME, MIN_TIME];
  const [first, last] = [clampTime(begin ?? MIN_TIME), clampTime(end ?? MAX_TIME)];
  if (first < last) return [first, last];
  if (first > last) return [MAX_TIME, MIN_TIME];
  if (first === MIN_TIME || first === MAX_TIME || (pad && first === MAX_TIME - 1n)) {
    throw new SkytaskRangeError("A timespan must begin before 2100 and end after the start of 1970 (TAI).");
  }
  return pad ? [first, first + 1n] : [MAX_TIME, MIN_TIME];
}

/** The immutable interval `[begin, end)` of nanoseconds since 1970-01-01T00:00:00 TAI. */
export class Timespan {
  /** What both bounds of the empty span read as. */
  static readonly EMPTY: unique symbol = Symbol("Timespan.EMPTY");
  /** The earliest time, 1970-01-01 TAI. It stands for "no beginning". */
  static readonly MIN: bigint = MIN_TIME;
  /** The latest time, 2100-01-01 TAI. It stands for "no end". */
  static readonly MAX: bigint = MAX_TIME;

  /** The stored bounds. The empty span is `[MAX, MIN]`. */
  readonly nsec: readonly [bigint, bigint];

  /** Reversed bounds give the empty span. Equal ones give one nanosecond, or the empty span without padding. */
  constructor(
    begin: TimespanBound,
    end: TimespanBound,
    options: {
      /** Whether equal bounds give one nanosecond. Default true. */
      readonly padInstantaneous?: boolean;
    } = {},
  ) {
    this.nsec = Object.freeze(storedPair(begin, end, options.padInstantaneous ?? true));
    Object.freeze(this);
  }

  /** The span that holds no time. */
  static makeEmpty(): Timespan {
    return new Timespan(Timespan.EMPTY, Timespan.EMPTY);
  }

  /** The one nanosecond that starts at `time`. */
  static fromInstant(time: bigint): Timespan {
    return new Timespan(time, time);
  }

  /** The first time in the span; null if unbounded. */
  get begin(): TimespanBound {
    if (this.isEmpty()) return Timespan.EMPTY;
    return this.nsec[0] === MIN_TIME ? null : this.nsec[0];
  }

  /** The first time after the span; null if unbounded. */
  get end(): TimespanBound {
    if (this.isEmpty()) return Timespan.EMPTY;
    return this.nsec[1] === MAX_TIME ? null : this.nsec[1];
  }

  /** Whether it holds no time. */
  isEmpty(): boolean {
    return this.nsec[0] >= this.nsec[1];
  }

  /** Whether both have the same bounds. */
  equals(other: Timespan): boolean {
    return this.nsec[0] === other.nsec[0] && this.nsec[1] === other.nsec[1];
  }

  /** Whether they share an instant. Adjacent spans do not. */
  overlaps(other: Timespan | bigint): boolean {
    if (!(other instanceof Timespan)) return this.contains(other);
    return this.nsec[1] > other.nsec[0] && other.nsec[1] > this.nsec[0];
  }

  /** Whether all of `other` lies within this span. Every span contains the empty one. */
  contains(other: Timespan | bigint): boolean {
    const [begin, end] = this.nsec;
    if (other instanceof Timespan) return begin <= other.nsec[0] && end >= other.nsec[1];
    const time = clampTime(other);
    return begin <= time && time < end;
  }

  /** Whether this span is over when `other` begins. False if either is empty. */
  before(other: Timespan | bigint): boolean {
    const [begin, end] = boundsOf(other);
    return this.nsec[1] <= begin && this.nsec[0] < end;
  }

  /** Whether `other` is over when this span begins. False if either is empty. */
  after(other: Timespan | bigint): boolean {
    const [begin, end] = this.nsec;
    if (other instanceof Timespan) return begin >= other.nsec[1] && end > other.nsec[0];
    const time = clampTime(other);
    return begin > time && end > time;
  }

  /** The time common to this span and all of `others`. */
  intersection(...others: readonly Timespan[]): Timespan {
    let [begin, end] = this.nsec;
    for (const { nsec } of others) {
      if (nsec[0] > begin) begin = nsec[0];
      if (nsec[1] < end) end = nsec[1];
    }
    return begin < end ? new Timespan(begin, end) : Timespan.makeEmpty();
  }

  /** What is left without `other`: up to two pieces, in order. */
  difference(other: Timespan): Timespan[] {
    if (!this.overlaps(other)) return [this];
    const pieces = [
      [this.nsec[0], other.nsec[0]],
      [other.nsec[1], this.nsec[1]],
    ] as const;
    return pieces.filter(([begin, end]) => begin < end).map(([begin, end]) => new Timespan(begin, end));
  }

  /** The bounds in TAI, to the nearest second: `[2020-01-01T00:00:00, ∞)`. */
  toString(): string {
    if (this.isEmpty()) return "(empty)";
    const [begin, end] = this.nsec.map((time) => formatTime(((time + SECOND / 2n) / SECOND) * SECOND, "tai"));
    return `${this.begin === null ? "(-∞" : `[${begin!}`}, ${this.end === null ? "∞" : end!})`;
  }

  /** The stored bounds as decimal strings, since JSON numbers would lose digits. */
  toJSON(): [string, string] {
    return [String(this.nsec[0]), String(this.nsec[1])];
  }
}

function boundsOf(value: Timespan | bigint): readonly [bigint, bigint] {
  if (value instanceof Timespan) return value.nsec;
  const time = clampTime(value);
  return [time, time];
}
