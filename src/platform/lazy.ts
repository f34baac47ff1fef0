// Every test file pays for our import, so each part loads on first use. The paths name files of the build.
import { withUnmockedFs } from './builtins.js';

interface Lazy<Module> {
  (): Module;
  loaded?: Module;
}

function once<Module>(read: () => Module): Lazy<Module> {
  const lazy: Lazy<Module> = () => {
    lazy.loaded ??= withUnmockedFs(read);
    return lazy.loaded;
  };
  return lazy;
}

export const load = {
  engine: once<typeof import('../interceptor/index.js')>(() => require('./engine.cjs')),
  shell: once<typeof import('../shell/read-line.js')>(() => require('./shell.cjs')),
  bridge: once<typeof import('../stub/server.js')>(() => require('./bridge.cjs')),
  external: once<typeof import('../real-process/choose-host.js')>(() => require('./external.cjs')),
  recording: once<typeof import('../recording/index.js')>(() => require('./recording.cjs')),
  writer: once<typeof import('../directory/write/index.js')>(() => require('./writer.cjs')),
  standIn: once<typeof import('../stand-in/index.js')>(() => require('./stand-in.cjs')),
  testScope: once<typeof import('../runners/test-scope.js')>(() => require('./test-scope.cjs')),
  jsonc: once<typeof import('jsonc-parser')>(() => require('jsonc-parser')),
  sinon: once<typeof import('sinon')>(() => require('sinon')),
};
