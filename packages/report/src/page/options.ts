import type { DatasetRef } from "#butler";
import type { Logger } from "#core";
import type { Drawings } from "./drawings.js";

/** Options of {@link renderReport}. */
export interface ReportOptions {
  /** The run's input collections, for sections that show inputs. */
  readonly input?: string | readonly string[] | undefined;
  /** The run's inputs that were named one by one. */
  readonly datasets?: readonly DatasetRef[] | undefined;
  /** Is told of a section that cannot be drawn. */
  readonly logger?: Logger | undefined;
  /**
   * What is drawn already.
   * @internal
   */
  readonly drawings?: Drawings | undefined;
}
