/** Markup that is safe to put in a page. Make it with {@link html}. */
export class Html {
  /** Trusts `markup` as it is, so never give it users' text. */
  constructor(
    /** The markup. */
    readonly markup: string,
  ) {}
}

/** What {@link html} can interpolate. `undefined`, `null` and `false` leave nothing. */
export type HtmlValue = Html | string | number | bigint | false | null | undefined | readonly HtmlValue[];

function markupOf(value: HtmlValue): string {
  if (value instanceof Html) return value.markup;
  if (value == null || value === false) return "";
  if (typeof value === "object") return value.map(markupOf).join("");
  return String(value).replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template tag that escapes all that it interpolates, except for {@link Html}. */
export function html(parts: TemplateStringsArray, ...values: HtmlValue[]): Html {
  return new Html(parts.map((part, index) => part + markupOf(values[index])).join(""));
}
