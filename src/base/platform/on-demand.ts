// Compiling code costs every test file time, so a part that many runs never need is loaded by its first use.
// The build gives each module that is named in a `require` a file of its own. We leave Node's compile cache off: Node 20 has
// none, and turning it on would also cache the user's modules.
import { realProcess, withUnmockedFs } from './builtins.js';

type ModuleCache = Record<string, NodeJS.Module>;

const parts = new Set<() => unknown>();
/** The files of this copy of the package, as Node has loaded them. */
let ownFiles: ModuleCache = {};

/**
 * Returns the function that gives the part. Its modules run late, when a test may have mocked anything, so they must
 * take nothing from Node or the environment as they load.
 *
 * @example const shell = onDemand<typeof import('./shell.js')>(() => require('./shell.js'));
 */
export function onDemand<Part>(load: () => Part): () => Part {
  let part: Part | undefined;
  const get = (): Part => {
    part ??= withUnmockedFs(() => withOwnFiles(load));
    return part;
  };
  parts.add(get);
  return get;
}

/** Each entry point calls this last. */
export function finishLoading(): void {
  ownFiles = cachedFiles();
  // jest refuses to load a module once its test file has ended, and after resetModules() it would load a second core.
  if (process !== realProcess) for (const get of parts) get();
}

/** A test may have emptied `require.cache`, and the part must still share its modules with the rest of this copy. */
function withOwnFiles<Part>(load: () => Part): Part {
  const found = cachedFiles();
  const isReplaced = Object.keys(ownFiles).some((path) => found[path] !== ownFiles[path]);
  if (isReplaced) putInCache(ownFiles);
  try {
    return load();
  } finally {
    ownFiles = cachedFiles();
    if (isReplaced) putInCache(found);
  }
}

function putInCache(files: ModuleCache): void {
  const cache = moduleCache();
  for (const path of Object.keys(cachedFiles())) delete cache[path];
  Object.assign(cache, files);
}

/** Empty where jest or a bundler loads us, and not Node. */
function moduleCache(): ModuleCache {
  return (module.constructor as { _cache?: ModuleCache } | undefined)?._cache ?? {};
}

function cachedFiles(): ModuleCache {
  return Object.fromEntries(Object.entries(moduleCache()).filter(([, each]) => each?.path === module.path));
}
