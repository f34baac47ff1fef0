const sinon = require('sinon');

require('./checks.cjs')(it, require('cli-replay'), {
  install: () => sinon.useFakeTimers({ toNotFake: ['nextTick'] }),
  tick: (time) => sinon.clock.tick(time),
  uninstall: () => sinon.restore(),
});
