export { Header, type Card, type HeaderValue } from "./header/header.js";
export type {
  ArrayCell,
  Cell,
  Column,
  ColumnData,
  ColumnInfo,
  ColumnInit,
  ColumnValues,
  ColumnsInit,
  NumericValues,
} from "./table/column.js";
export { parseNumber } from "./table/parse.js";
export { pixelPositions, positionsOnImage, skyPositions, type PositionColumns } from "./table/positions.js";
export { Table, type Row, type TableMeta, type TableOptions } from "./table/table.js";
export { WcsWarning } from "./wcs/read-cards.js";
export { angularSeparation, type SkyPosition } from "./wcs/sphere.js";
export { Wcs, type TanWcsOptions, type WcsJacobian } from "./wcs/wcs.js";
