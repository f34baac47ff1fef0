// How a test process tells `cli-replay update` what happens. Any thread and any copy of the package can use it.

import { printError } from '../../base/model/errors.js';
import { builtin, fs, realProcess } from '../../base/platform/builtins.js';
import { tolerate, UNREACHABLE, withDescriptor, writeAll } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';

/** Each holds the plan as JSON. turbo drops the first, and passes on all that start like the second. */
export const PLAN_VARIABLES = ['CLI_REPLAY_UPDATE', 'TURBO_CLI_REPLAY_UPDATE'] as const;

export interface Channel {
  /** This run's folder of events, which is removed once the run is to stop. */
  events: string;
  /** What we write may hold secrets, so it is encrypted with this key, which is never on disk. */
  key: string;
  /** Set in the runs that must not reach the real tools. */
  isWithoutTools?: boolean;
}

/** A test may put another object in its place. */
const { env } = realProcess;
let hasWarned = false;

export function currentPlan<Plan extends Channel>(): Plan | undefined {
  const text = env[PLAN_VARIABLES[0]] || env[PLAN_VARIABLES[1]];
  if (!text) return undefined;
  if (/^\{.*"events":.*\}$/s.test(text)) return JSON.parse(text) as Plan;
  if (!hasWarned)
    printError(
      `${PLAN_VARIABLES[0]} is ignored, since only the command update may set it. ` +
        'To record, run `npx cli-replay update`, or set CLI_REPLAY_MODE=record.',
    );
  hasWarned = true;
  return undefined;
}

/** Nobody is left to tell once the run has been stopped. */
export function sendEvent({ events, key }: Channel, event: object): void {
  const file = join(events, `events-${realProcess.pid}-${builtin('worker_threads').threadId}`);
  const descriptor = tolerate(UNREACHABLE, () => fs.openSync(file, 'a'));
  if (descriptor !== undefined)
    withDescriptor(descriptor, (log) => writeAll(log, Buffer.from(`\n["${encrypt(key, event)}"]`)));
}

export function encrypt(key: string, value: object): string {
  const { createCipheriv, randomBytes } = builtin('crypto');
  const start = randomBytes(16);
  const cipher = createCipheriv('aes-128-ctr', Buffer.from(key, 'hex'), start);
  return Buffer.concat([start, cipher.update(JSON.stringify(value)), cipher.final()]).toString('base64');
}

export function decrypt<Value>(key: string, text: string): Value {
  const bytes = Buffer.from(text, 'base64');
  const decipher = builtin('crypto').createDecipheriv('aes-128-ctr', Buffer.from(key, 'hex'), bytes.subarray(0, 16));
  return JSON.parse(Buffer.concat([decipher.update(bytes.subarray(16)), decipher.final()]).toString()) as Value;
}

/** Under `update`, a notice is part of the report too, whether a suite or a plain `intercept` gave it. */
export function sendNotice(text: string): void {
  const plan = currentPlan();
  if (plan) sendEvent(plan, { type: 'notice', text });
}
