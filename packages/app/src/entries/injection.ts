/**
 * Fake sources: catalogues, injection, recovery, and pipelines that inject.
 * @module skytask/injection
 */
// makeInjectionPipeline takes the names of built-in pipelines and tasks, also in a program that imports nothing else.
import "../built-ins.js";

export * from "#injection";
