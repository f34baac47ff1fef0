import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Spool } from '../../src/record/recording/spool.js';
import { bodyOf } from '../../src/record/write/content.js';
import { CallMasker } from '../../src/replay/values/call-masker.js';
import { filler } from '../../src/replay/values/fill.js';
import { Placeholders } from '../../src/replay/values/placeholders.js';
import { filterWhole } from '../../src/replay/values/replacer.js';
import { NO_BINDINGS } from '../../src/replay/values/unify.js';
import { newValues } from '../../src/replay/values/values.js';
import { fill, SHAPES } from '../support/credentials.js';
import { scratch } from '../support/scratch.js';
import { cutUp, from, joined, runs, tricky } from './arbitraries.js';

const lines = (width, end) => (text) =>
  Buffer.from(text)
    .toString('base64')
    .replace(new RegExp(`.{${width}}`, 'g'), `$&${end}`);
const encoding = from(
  (text) => text,
  encodeURIComponent,
  (text) => new URLSearchParams({ text }).toString(),
  (text) => JSON.stringify(text),
  (text) => Buffer.from(text).toString('base64'),
  (text) => Buffer.from(text).toString('base64url'),
  lines(76, '\n'),
  lines(64, '\r\n'),
);
const punctuation = joined(from('"', '\\', '/', ' ', '&', '+', 'é', '?', '>', "'"), 3);
const padding = fc.oneof(tricky, joined(from('a', ' ', '\n', '??>', 'x'.repeat(40), 'y'.repeat(900)), 4));

/** A secret, what makes it known, and the line that gives it away if that is its format. */
const planted = fc.oneof(
  fc.tuple(from(...SHAPES), fc.nat()).map(([[, shape, before = '', after = ''], seed]) => {
    const written = fill(shape, seed);
    return { secret: decodeURIComponent(written), line: `${fill(before)}${written}${after}` };
  }),
  fc.tuple(from('declared', 'variable'), fc.nat(), punctuation).map(([source, seed, marks]) => ({
    secret: `${fill('<a8>', seed)}${marks}7${fill('<a9>', seed)}`,
    source,
  })),
);
const use = fc.tuple(encoding, padding, from('', ':', ' '), fc.integer({ min: 1, max: 3 }), padding);

/** All that a reader could get from the text by undoing the encodings. */
function readings(text) {
  const unescaped = text.replace(/%([\dA-F]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const digits = text.replace(/\r?\n/g, '').match(/[\w+/-]{8,}/g) ?? [];
  const decoded = digits.flatMap((run) =>
    [0, 1, 2, 3].map((skip) => Buffer.from(run.slice(skip), 'base64').toString('latin1')),
  );
  return [text, unescaped, ...decoded].join('\n');
}

function check({ secret, line = '', source }, uses, cuts, lead, folder) {
  const placeholders = new Placeholders(source === 'declared' ? { KEY: secret } : {}, { keep: [] });
  const call = { args: [], cwd: '/', env: source === 'variable' ? [`A_TOKEN=${secret}`] : [] };
  const values = { ...newValues(placeholders, undefined), call, discovers: true };
  const encoded = uses.map(([encode, before, gap, times, after]) =>
    encode(
      `${before} ${Array(times)
        .fill(secret)
        .join(gap || ',')} ${after}`,
    ),
  );
  const text = [line, ...encoded].join('\n\n');
  const real = Buffer.from(`${' '.repeat(lead)}${text}${' '.repeat(lead && 40_000)}`);
  const masker = new CallMasker(values);
  const spool = new Spool(masker, 'answer', () => join(folder, 'spool'));
  for (const chunk of cutUp(real, cuts)) spool.write(chunk);
  const body = bodyOf(spool.read().content);
  const stored = body.read(0, body.size);

  const telltale = secret
    .match(/[A-Za-z\d]{6,}/g)
    .at(-1)
    .slice(-8);
  expect(readings(text)).toContain(telltale);
  const written = stored.toString().trim() + JSON.stringify([masker.labels, masker.samples]);
  expect(readings(written).includes(telltale), written).toBe(false);
  const message = placeholders.hide(text, values.ledger, call);
  expect(readings(message).includes(telltale), message).toBe(false);
  const filter = filler({ placeholders: masker.labels }, { values, bindings: () => NO_BINDINGS })();
  expect(filterWhole(filter, stored).toString().trim()).toBe(real.toString().trim());
}

test('no planted credential is stored or shown, in any encoding and any chunks, and the text can be put back', () => {
  fc.assert(
    fc.property(
      planted,
      fc.array(use, { maxLength: 3, minLength: 1 }),
      fc.array(fc.nat(), { maxLength: 5 }),
      (secret, uses, cuts) => check(secret, uses, cuts, 0, ''),
    ),
    runs(400),
  );
});

test('nor when only its second occurrence in a long run shows which alphabet of base64 that is', () => {
  check(
    { secret: '97DfQ893>7rx2ZMULTZ', source: 'declared' },
    [[lines(76, '\n'), '', '', 2, 'y'.repeat(900)]],
    [],
    0,
    '',
  );
});

test('nor across the edge of a block', () => {
  fc.assert(
    fc.property(planted, use, fc.array(fc.nat(), { maxLength: 3 }), fc.nat(150), (secret, one, cuts, back) =>
      check(secret, [one], cuts, 2 ** 20 - back, scratch()),
    ),
    runs(12),
  );
});
