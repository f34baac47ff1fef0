// Every test file pays for our import, so third-party code loads on first use.
import { builtin, withUnmockedFs } from './builtins.js';

/** Through Node's own loader: a test runner's may be mocked, or pick a library's build for browsers. */
function onDemand<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => {
    try {
      library ??= withUnmockedFs(() => builtin('module').createRequire(import.meta.url)(name) as Library);
      return library;
    } catch (cause) {
      const reason = 'it is not beside us. If a bundler has taken in cli-replay, mark that package as external.';
      throw Object.assign(new Error(`cli-replay: cannot load ${name}: ${reason}`, { cause }), {
        code: 'ERR_CLI_REPLAY_UNSUPPORTED',
      });
    }
  };
}

export const libraries = {
  diff: onDemand<typeof import('diff')>('diff'),
  jsonc: onDemand<typeof import('jsonc-parser')>('jsonc-parser'),
  sinon: onDemand<typeof import('sinon')>('sinon'),
  unbash: onDemand<typeof import('unbash')>('unbash'),
};
