import { expect, onTestFinished, test, vi } from 'vitest';
import { UNITS_FILE, UpdateStep } from '../../../src/suite/update/update-step.js';
import { scratch } from '../../support/scratch.js';

test.for([
  [{ step: 'record', isWithoutTools: false }, []],
  [{ step: 'record', records: 'new', isWithoutTools: false }, []],
  [{ step: 'record', records: 'all', isWithoutTools: false }, []],
  [{ step: 'record', records: 'nothing', isWithoutTools: true }, ['putBehindTripwires']],
  [{ step: 'trial', isWithoutTools: true }, ['putBehindTripwires']],
  [{ step: 'learn', isWithoutTools: true }, ['putBehindTripwires']],
  [{ step: 'replay', isWithoutTools: true }, ['takeAway']],
])('how the tools are hidden under %j', ([plan, expected]) => {
  const folder = scratch({ [UNITS_FILE]: [] });
  const step = new UpdateStep({ ...plan, folder, events: folder, key: '00'.repeat(16) });
  onTestFinished(() => step.leave());
  const used = [];
  for (const way of ['putBehindTripwires', 'takeAway'])
    vi.spyOn(step.tools, way).mockImplementation(() => used.push(way));
  step.enter([]);
  expect(used).toEqual(expected);
});
