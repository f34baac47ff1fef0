import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { signalNumber } from '../../../src/base/model/signals.js';
import * as builtins from '../../../src/base/platform/builtins.js';
import { errorNumber } from '../../../src/base/platform/system-error.js';
import { allocatePid, listPid } from '../../../src/core/patch/kill.js';

const TABLE = Symbol.for('cli-replay.pids');
const [SIGHUP, SIGTERM] = ['SIGHUP', 'SIGTERM'].map(signalNumber);

function fakeRun(fields = {}) {
  const signals = [];
  return { signals, launch: {}, signal: vi.fn((name) => signals.push(name)), ...fields };
}

/** Installs the patch afresh over a mock, so that no signal reaches the system. */
function listed(fields = {}, { windows = false, systemSays = 0 } = {}) {
  const [earlierKill, earlierTable] = [process._kill, Object.getOwnPropertyDescriptor(process, TABLE)];
  const system = vi.fn(() => systemSays);
  process._kill = system;
  delete process[TABLE];
  const platform = vi.spyOn(builtins, 'WINDOWS', 'get').mockReturnValue(windows);
  const [pid, run] = [allocatePid(), fakeRun(fields)];
  const unlist = listPid(pid, run);
  onTestFinished(() => {
    unlist();
    platform.mockRestore();
    process._kill = earlierKill;
    if (earlierTable) Object.defineProperty(process, TABLE, earlierTable);
  });
  return { pid, run, system };
}

test('a pid that is not listed is left to the system', () => {
  const { system } = listed({}, { systemSays: -7 });
  const other = allocatePid();
  expect(process._kill(other, SIGTERM)).toBe(-7);
  expect(system).toHaveBeenCalledWith(other, SIGTERM);
});

describe('a run with a real process behind it', () => {
  test('hears of a signal that the system has delivered', () => {
    const { pid, run } = listed({ backing: {} });
    expect(process._kill(pid, SIGTERM)).toBe(0);
    expect(run.signal).toHaveBeenCalledWith('SIGTERM', true);
  });

  test('hears nothing of a signal that the system has refused', () => {
    const { pid, run } = listed({ backing: {} }, { systemSays: -1 });
    expect(process._kill(-pid, SIGTERM)).toBe(-1);
    expect(run.signals).toEqual([]);
  });
});

describe('a replayed run', () => {
  test.for([
    ['SIGTERM', false, SIGTERM, undefined, ['SIGTERM'], undefined],
    ['signal 0', false, 0, undefined, [], undefined],
    ['a number that is no signal', false, 999, 'EINVAL', [], undefined],
    ['SIGTERM on Windows', true, SIGTERM, undefined, ['SIGTERM'], { exitCode: 1 }],
    ['signal 0 on Windows', true, 0, undefined, [], undefined],
    ['a signal that Windows lacks', true, SIGHUP, 'ENOSYS', [], undefined],
  ])('is sent %s', ([, windows, signal, code, signals, terminatedAs]) => {
    const { pid, run, system } = listed({}, { windows });
    expect(process._kill(pid, signal)).toBe(code ? errorNumber(code) : 0);
    expect(run.signals).toEqual(signals);
    expect(run.terminatedAs).toEqual(terminatedAs);
    expect(system).not.toHaveBeenCalled();
  });

  test.for([
    ['unless it is detached', false, false],
    ['on Windows', true, true],
  ])('leads no group %s', ([, detached, windows]) => {
    const { pid, run } = listed({ launch: { detached } }, { windows });
    expect(process._kill(-pid, SIGHUP)).toBe(errorNumber('ESRCH'));
    expect(run.signals).toEqual([]);
  });

  test('shares a signal to its group with each member that has not just had it', () => {
    const [fresh, signalled] = [fakeRun(), fakeRun()];
    signalled.signal('SIGTERM');
    const { pid, run } = listed({ launch: { detached: true }, group: [fresh, signalled] });
    expect(process._kill(-pid, SIGTERM)).toBe(0);
    expect(run.signals).toEqual(['SIGTERM']);
    expect(fresh.signals).toEqual(['SIGTERM']);
    expect(signalled.signals).toEqual(['SIGTERM']);
  });

  test('keeps a signal to its own pid from its group', () => {
    const member = fakeRun();
    const { pid } = listed({ launch: { detached: true }, group: [member] });
    process._kill(pid, SIGTERM);
    expect(member.signals).toEqual([]);
  });
});
