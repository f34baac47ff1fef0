const clock = { install: jest.useFakeTimers, tick: jest.advanceTimersByTime, uninstall: jest.useRealTimers };

require('./checks.cjs')(test, require('cli-replay'), clock);
