// A plain replay, which is how a suite runs most of the time, loads neither of these.
import { onDemand } from '../../base/platform/on-demand.js';

export const saving = onDemand<typeof import('../saving/saving.js')>(() => require('../saving/saving.js'));
export const underUpdate = onDemand<typeof import('../update/under-update.js')>(() =>
  require('../update/under-update.js'),
);
