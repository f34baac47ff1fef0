import { createHash } from 'node:crypto';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Spool } from '../../src/record/recording/spool.js';
import { forEachContentChunk } from '../../src/record/write/content.js';
import { CallMasker } from '../../src/replay/values/call-masker.js';
import { filler } from '../../src/replay/values/fill.js';
import { generatedParts, mayBeGenerated } from '../../src/replay/values/generated-names.js';
import { Placeholders } from '../../src/replay/values/placeholders.js';
import { NO_BINDINGS } from '../../src/replay/values/unify.js';
import { newValues } from '../../src/replay/values/values.js';
import { scratch } from '../support/scratch.js';
import { bytes, cutUp, from, runs, tricky } from './arbitraries.js';

const placeholders = new Placeholders({ A: 'secret', B: 'secretsecret', ID: /id-\d{4}é?/, N: /(?<=n=)\d+/ });
const piece = fc.oneof(
  bytes,
  fc
    .oneof(tricky, from('id-1234', 'id-9876é', 'n=1', 'n=', '/tmp', '/tmp/x-k3J9zQ2w/', ' ', '{{ID#1}}', '{{$TMP}}'))
    .map((text) => Buffer.from(text)),
);
const content = fc.array(piece, { maxLength: 8 }).map((pieces) => Buffer.concat(pieces));

function roundTrip(real, cuts, folder) {
  const values = newValues(placeholders, undefined);
  const store = (chunks, name) => {
    const masker = new CallMasker(values);
    const spool = new Spool(masker, 'call', () => join(folder, name));
    for (const chunk of chunks) spool.write(chunk);
    const pieces = [];
    forEachContentChunk(spool.read().content, (chunk) => pieces.push(chunk));
    return { stored: Buffer.concat(pieces), labels: masker.labels };
  };
  const whole = store([real], 'whole');
  const { stored, labels } = store(cutUp(real, cuts), 'cut');
  expect(stored.equals(whole.stored), 'the same for any chunking').toBe(true);
  expect(/secret|id-\d{4}/.test(stored.toString('latin1')), 'a value is stored').toBe(false);
  const filter = filler({ placeholders: labels }, { values, bindings: () => NO_BINDINGS })?.();
  const played = filter
    ? Buffer.concat([...cutUp(stored, cuts).map((chunk) => filter.push(chunk)), filter.flush()])
    : stored;
  expect(played.equals(real), 'played as it was').toBe(true);
}

test('any bytes in any chunks survive being stored, with patterns on', () => {
  fc.assert(
    fc.property(content, fc.array(fc.nat(), { maxLength: 6 }), (real, cuts) => roundTrip(real, cuts, '')),
    runs(1000),
  );
});

test('so do those across the edge of a block', () => {
  fc.assert(
    fc.property(content, fc.nat(40), fc.array(fc.nat(), { maxLength: 3 }), (middle, back, cuts) => {
      const real = Buffer.concat([Buffer.alloc(2 ** 20 - back, ' '), middle, Buffer.alloc(20_000, ' ')]);
      roundTrip(real, cuts, scratch());
    }),
    runs(15),
  );
});

const digest = (seed) => createHash('sha256').update(String(seed)).digest();
const base36 = (seed) => digest(seed).readUIntBE(0, 6) / 2 ** 48;

test.for([
  ['hex', (seed) => digest(seed).toString('hex', 0, 8), 1],
  ['Math.random in base 36', (seed) => base36(seed).toString(36).slice(2), 0.96],
  ['six letters and digits', (seed) => digest(seed).toString('base64').replace(/\W/g, '').slice(0, 6), 0.88],
])('a name of %s is seen as generated without help from the file system', ([, make, share]) => {
  const names = Array.from({ length: 1000 }, (_, seed) => make(seed));
  const found = names.map((name) => generatedParts(`x-${name}.txt`, '/nowhere'));
  const whole = found.filter(([part], at) => part?.start === 2 && part.end === 2 + names[at].length);
  expect(whole.length / names.length).toBeGreaterThanOrEqual(share);
  const accepted = names.filter((name) => mayBeGenerated(whole[0][0].kind, name, false));
  expect(accepted.length / names.length).toBeGreaterThanOrEqual(0.995);
});

test('a name that a person chose is not', () => {
  const chosen = `README.md package.json tsconfig.build.json output-1.png frame0001.png sha256sums myProject2 HelloWorld.java
    utf8bom.txt index.d.ts downloads workspace javascript base64output backupfolder keywords2 playwright node_modules CMakeLists.txt test-results scripts v1.2.3 strengths x86_64 libssl3 testvideo-43.avi fixtures`;
  expect(chosen.split(/\s+/).filter((name) => generatedParts(name, '/nowhere').length > 0)).toEqual([]);
});

test.for([
  ['pythonShellFile629177317.py', '629177317'],
  ['upload9f86d081884c7d65.tmp', '9f86d081884c7d65'],
])('of %s, only the number is generated', ([name, number]) => {
  expect(generatedParts(name, '/nowhere').map(({ start, end }) => name.slice(start, end))).toEqual([
    expect.stringContaining(number),
  ]);
  expect(generatedParts(name, '/nowhere')[0].start).toBeGreaterThan(3);
});
