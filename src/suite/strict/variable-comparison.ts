// Holds the variables of one call against the stored ones.

import { printable } from '../../base/model/display.js';
import { variable } from '../../base/model/invocation.js';
import { isLostSecret } from '../../replay/values/digest.js';
import type { CallChecks, Fingerprint } from '../index-file/call-checks.js';
import type { CallInHand, Difference } from './comparison.js';
import { ALL_OTHERS, type MachineVariables, mayHaveGoneUnseen } from './variables.js';

export function compareVariables(call: CallInHand, checks: CallChecks, machine: MachineVariables): void {
  const { observed, comparison } = call;
  const report = (name: string, kind: Difference['kind'], text: string): void =>
    void comparison.differences.push({ about: 'variable', kind, name, checks, text });

  const judgeInheritance = (inheritsNone: boolean): void => {
    if (checks.variables.has(ALL_OTHERS) === inheritsNone) return;
    report(ALL_OTHERS, 'changed', `it ${inheritsNone ? 'no longer' : 'now'} inherits the variables of this process`);
  };
  const judgeStored = (name: string, stored: Fingerprint | null): void => {
    if (stored?.optional && !observed.variables.has(name)) return;
    const value = variable(observed.call.env, name);
    if (fits(name, value, stored)) return void comparison.same.variables.add(name);
    if (value === undefined) return report(name, 'missing', `the variable ${printable(name)} is not set`);
    report(name, 'changed', `the variable ${printable(name)} ${stored ? 'has another value' : 'is no longer removed'}`);
  };
  const fits = (name: string, value: string | undefined, stored: Fingerprint | null): boolean => {
    if (!stored) return value === undefined;
    // Code that copies a variable which this machine lacks falls back on something else.
    if (stored.digest.startsWith('$')) return (machine.valueOf(stored.digest.slice(1)) ?? value) === value;
    if (value === undefined) return false;
    const text = machine.addedPart(name, value);
    if (!stored.blanks?.length && isLostSecret(name, text, stored.digest, checks.format)) return false;
    return call.matcher.textFits(name, text, stored) || rehashToFit(call, name, text, stored);
  };
  const judgeUnlisted = (name: string, value: string | null): void => {
    if (value !== null && machine.sourceOf(name, value)) return;
    const text = `the variable ${printable(name)} is ${value === null ? 'removed' : 'set'}, and was not when recorded`;
    if (mayHaveGoneUnseen(name, value)) comparison.guesses.push(text);
    else report(name, 'new', text);
  };

  judgeInheritance(observed.variables.has(ALL_OTHERS));
  for (const [name, stored] of checks.variables) if (name !== ALL_OTHERS) judgeStored(name, stored);
  for (const [name, value] of observed.variables)
    if (name !== ALL_OTHERS && !checks.variables.has(name)) judgeUnlisted(name, value);
}

/** Changes the stored hash, and only while `update` learns. Returns whether today's text fits it then. */
function rehashToFit({ matcher, relaxer }: CallInHand, name: string, text: string, stored: Fingerprint): boolean {
  if (!relaxer) return false;
  relaxer.rehash(name, matcher.formOf(text), stored, `the variable ${name}`);
  return matcher.textFits(name, text, stored);
}
