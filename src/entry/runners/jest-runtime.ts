// The runtime is the object with which jest loads the modules of one test file. Only it knows the file's project.

import { shortHash } from '../../base/model/short-hash.js';
import { builtin } from '../../base/platform/builtins.js';
import { basename, relative } from '../../base/platform/path.js';
import { around } from './around.js';

interface ProjectConfig {
  displayName?: { name: string };
  rootDir: string;
  setupFiles: string[];
  setupFilesAfterEnv: string[];
  globals: object;
  testEnvironment: string;
  testEnvironmentOptions: object;
}

interface GlobalConfig {
  projects?: (string | Record<string, unknown>)[];
}

export interface Runtime {
  _config?: ProjectConfig;
  /** jest 29 keeps it here, and later releases in `jestGlobals`. */
  _globalConfig?: GlobalConfig;
  jestGlobals?: { globalConfig?: GlobalConfig };
  requireModule(): unknown;
  unstable_importModule(): unknown;
}

/** Undefined unless another project may run the same files. */
export function projectOf({ _config: config, _globalConfig, jestGlobals }: Runtime): string | undefined {
  const global = _globalConfig ?? jestGlobals?.globalConfig;
  if (!config || config.displayName) return config?.displayName?.name;
  const selections = (global?.projects ?? []).flatMap((project) =>
    typeof project === 'object' && !project.displayName
      ? JSON.stringify(
          ['rootDir', 'roots', 'testMatch', 'testRegex', 'testPathIgnorePatterns'].map((key) => project[key]),
        )
      : [],
  );
  if (new Set(selections).size === selections.length) return undefined;
  // Projects without names, which select the same files, can differ only in what they set up.
  const setup = [...config.setupFiles, ...config.setupFilesAfterEnv].map((path) =>
    relative(config.rootDir, path).replaceAll('\\', '/'),
  );
  const environment = /jest-environment-[\w-]+/.exec(config.testEnvironment)?.[0] ?? basename(config.testEnvironment);
  return shortHash(JSON.stringify([setup, config.globals, environment, config.testEnvironmentOptions]));
}

/** Undefined where jest's modules are hidden from us, as they are before Node 20.16. */
export function findRuntime(): Runtime | undefined {
  // `require.cache` would be jest's imitation.
  const loaded = Reflect.get(builtin('module'), '_cache') as Record<string, NodeJS.Module> | undefined;
  let runtime: Runtime | undefined;
  for (const [path, module] of Object.entries(loaded ?? {})) {
    if (!/[\\/]jest-runtime[\\/]build[\\/]index\.js$/.test(path)) continue;
    const undo = around(
      (module.exports.default ?? module.exports).prototype as Runtime,
      'requireModule',
      (self, proceed) => {
        runtime = self;
        return proceed();
      },
    );
    try {
      require('@jest/globals').jest.requireActual('path');
    } finally {
      undo();
    }
  }
  return runtime;
}
