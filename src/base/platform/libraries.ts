// Every test file pays for our import, so third-party code loads on first use.
import { builtin, withUnmockedFs } from './builtins.js';

/** Through Node's own loader: a test runner's may be mocked, or pick a library's build for browsers. */
function library<Library>(name: string): () => Library {
  let loaded: Library | undefined;
  return () => {
    try {
      loaded ??= withUnmockedFs(() => builtin('module').createRequire(import.meta.url)(name) as Library);
      return loaded;
    } catch (cause) {
      const reason = 'it is not beside us. If a bundler has taken in cli-replay, mark that package as external.';
      throw Object.assign(new Error(`cli-replay: cannot load ${name}: ${reason}`, { cause }), {
        code: 'ERR_CLI_REPLAY_UNSUPPORTED',
      });
    }
  };
}

export const libraries = {
  diff: library<typeof import('diff')>('diff'),
  ignore: library<typeof import('ignore')>('ignore'),
  jsonc: library<typeof import('jsonc-parser')>('jsonc-parser'),
  sinon: library<typeof import('sinon')>('sinon'),
  unbash: library<typeof import('unbash')>(import.meta.built?.unbash ?? 'unbash'),
};
