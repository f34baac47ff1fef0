import * as replay from 'cli-replay';
import { test, vi } from 'vitest';
import addChecks from './checks.cjs';

addChecks(test, replay, { install: vi.useFakeTimers, tick: vi.advanceTimersByTime, uninstall: vi.useRealTimers });
