export * from "./dequantize";
export * from "./fft";
export * from "./rice";
export * from "./rows";
export * from "./run-scores";
