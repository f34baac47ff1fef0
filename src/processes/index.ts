// This layer as the core sees it. Each part loads when a call first needs it.
import { onDemand } from '../base/platform/on-demand.js';
import type { LineRouter, PathStubs, Processes } from '../core/routing/processes.js';

const lines = onDemand<typeof import('./routing/shell-lines.js')>(() => require('./routing/shell-lines.js'));
const stubs = onDemand<typeof import('./routing/path-stubs.js')>(() => require('./routing/path-stubs.js'));
const relay = onDemand<typeof import('./real-process/relay.js')>(() => require('./real-process/relay.js'));

export const processes: Processes = {
  get lines(): LineRouter {
    return lines().lineRouter;
  },
  get stubs(): PathStubs {
    return stubs().pathStubs;
  },
  runForReal: (run, call, options) => relay().relay(run, call, options),
};
