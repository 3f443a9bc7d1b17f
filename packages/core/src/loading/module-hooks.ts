// Node runs these hooks in a thread of their own, so this file imports nothing of ours.
import { existsSync, readFileSync } from "node:fs";
import type { ResolveHook } from "node:module";

const PACKAGE_SCHEME = "skytask-package:";

function isModule(url: URL): boolean {
  if (/\.tsx?$/.test(url.pathname)) return true;
  const isLocalScript =
    url.pathname.endsWith(".js") && !url.pathname.includes("/node_modules/") && existsSync(url);
  return isLocalScript && /^(import|export)\s/m.test(readFileSync(url, "utf8"));
}

/**
 * Lets a task file stand anywhere: it shares our own `skytask` and `zod`, is ESM whatever package.json
 * says, and passes its revision on to the files that it imports.
 */
export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  if (specifier.startsWith(PACKAGE_SCHEME)) {
    const [name, parentURL] = JSON.parse(
      decodeURIComponent(specifier.slice(PACKAGE_SCHEME.length)),
    ) as string[];
    return nextResolve(name!, { ...context, parentURL });
  }
  const parent = context.parentURL ?? "";
  const isShared =
    /^skytask($|\/)/.test(specifier) || (/^zod($|\/)/.test(specifier) && !parent.includes("/node_modules/"));
  const resolved = await nextResolve(
    specifier,
    isShared ? { ...context, parentURL: import.meta.url } : context,
  );
  if (!resolved.url.startsWith("file:")) return resolved;

  const url = new URL(resolved.url);
  const revision = specifier.startsWith(".") && /[?&]revision=(\w+)/.exec(parent)?.[1];
  if (revision) url.searchParams.set("revision", revision);
  return { ...resolved, url: url.href, ...(isModule(url) && { format: "module" }) };
};
