import { mock, test } from 'node:test';
import * as replay from 'cli-replay';
import addChecks from './checks.cjs';

addChecks(test, replay, {
  install: () => mock.timers.enable(),
  tick: (time) => mock.timers.tick(time),
  uninstall: () => mock.timers.reset(),
});
