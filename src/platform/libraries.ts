// Every test file pays for our import, so third-party code loads on first use.
import { builtin, withUnmockedFs } from './builtins.js';

/** Through Node's own loader: a test runner's may be mocked, or pick a library's build for browsers. */
function onDemand<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => {
    library ??= withUnmockedFs(() => builtin('module').createRequire(import.meta.url)(name) as Library);
    return library;
  };
}

export const libraries = {
  jsonc: onDemand<typeof import('jsonc-parser')>('jsonc-parser'),
  sinon: onDemand<typeof import('sinon')>('sinon'),
  unbash: onDemand<typeof import('unbash')>('unbash'),
};
