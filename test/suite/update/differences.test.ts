import { expect, test } from 'vitest';
import { differences } from '../../../src/suite/update/differences.js';

test.for([
  [
    'in the middle of one',
    'EvHXTDbzkGwEoPq/rPVwnvNRhBshKxYYRLfC53A9WQ==',
    'v9xtPB8wP0+3ygwI53462/Vz788hkdf1dfvWS3cq6Bg=',
  ],
  ['near the start', 'f8q/5VwqTMxSUGF4ph/O980CiFkxTBk4blvZVgeB8A==', 'zj/8WNTVIhJMmfiHCKHV4HVbK7u6igcFIfTD/evF4Js='],
])('two draws of base64 that share a sign %s are one value', ([, old, now]) => {
  expect(differences(`"${old}"`, `"${now}"`)).toEqual(['"', { old, now }, '"']);
});

test('two ids of one length that code has joined stay apart', () => {
  expect(differences('aB3dE6gH9jK2-mN5pQ8sT1vW4', 'Zy7xW4vU1tS8-Rq5pO2nM9lK6')).toEqual([
    { old: 'aB3dE6gH9jK2', now: 'Zy7xW4vU1tS8' },
    '-',
    { old: 'mN5pQ8sT1vW4', now: 'Rq5pO2nM9lK6' },
  ]);
});
