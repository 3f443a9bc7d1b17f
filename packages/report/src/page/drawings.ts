import { Html } from "../html.js";

const markOf = (key: string): string => `<!--drawn from ${key}-->`;

/**
 * The parts of a report that are slow to draw, each known by a digest of all that it is drawn from. They can be
 * drawn ahead of time, or taken from an earlier report.
 * @internal
 */
export class Drawings {
  readonly #drawn = new Map<string, Promise<Html | undefined>>();

  /** `earlier` must be a page that skytask wrote, since its markup is trusted. */
  constructor(private readonly earlier = "") {}

  /** With `anew`, the earlier page is not looked at. */
  get(key: string, draw: () => Promise<Html | undefined>, { anew = false } = {}): Promise<Html | undefined> {
    if (!this.#drawn.has(key)) this.#drawn.set(key, this.#marked(markOf(key), draw, anew));
    return this.#drawn.get(key)!;
  }

  async #marked(
    mark: string,
    draw: () => Promise<Html | undefined>,
    anew: boolean,
  ): Promise<Html | undefined> {
    const [, kept, rest] = anew ? [] : this.earlier.split(mark, 3);
    const markup = rest === undefined ? (await draw())?.markup : kept;
    return markup === undefined ? undefined : new Html(mark + markup + mark);
  }
}
