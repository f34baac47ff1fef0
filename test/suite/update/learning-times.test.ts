import { describe, expect, test } from 'vitest';
import { endsOfKind, narrowestKind } from '../../../src/replay/values/learned-kinds.js';
import { differences } from '../../../src/suite/update/differences.js';
import { project } from '../../support/suite-harness.js';

const iso = (date) => date.toISOString();
const inUtc = (date, locale) => date.toLocaleString(locale, { timeZone: 'UTC' });
const FORMS = {
  dashes: (date) => iso(date).replace(/[:.]/g, '-'),
  underscores: (date) => iso(date).slice(0, 19).replace(/\D/g, '_'),
  dots: (date) => iso(date).slice(0, 19).replace('T', ' at ').replaceAll(':', '.'),
  folders: (date) => iso(date).slice(0, 19).replace(/\D/g, '/'),
  compact: (date) => iso(date).slice(0, 19).replace(/[-:]/g, '').replace('T', '-'),
  commas: (date) => iso(date).slice(0, 19).replace(/\D/g, ','),
  signs: (date) => iso(date).slice(0, 19).replace('T', '@').replaceAll(':', '#'),
  'no separators': (date) => iso(date).slice(0, 19).replace(/\D/g, ''),
  'a URL': (date) => encodeURIComponent(iso(date)),
  units: (date) => iso(date).replace(/T(..):(..):(..).*/, '_$1h$2m$3s'),
  'no date': (date) => iso(date).slice(11, 19).replaceAll(':', '-'),
  German: (date) => inUtc(date, 'de-DE').replace(/\W+/g, '-'),
  American: (date) => inUtc(date, 'en-US').replace(/\W+/g, '_'),
  names: (date) => date.toUTCString().slice(0, -4).replace(/\W+/g, '-'),
};

describe.for(Object.entries(FORMS))('a time with %s', ([, form]) => {
  const [first, second, later] = [
    '2026-01-01T08:04:51.123Z',
    '2026-01-01T08:04:53.456Z',
    '2027-11-23T19:45:00.007Z',
  ].map((time) => form(new Date(time)));

  test.for(/^\d/.test(first) ? ['backup-', 'backup'] : ['backup-'])(
    'is one value after "%s", though only its seconds differ',
    (lead) => {
      expect(differences(`${lead}${first}.gz`, `${lead}${second}.gz`)).toEqual([
        lead,
        { old: first, now: second },
        '.gz',
      ]);
    },
  );

  test('has a kind that any other time fits', () => {
    expect([narrowestKind([first, second]), narrowestKind([first, later])]).toEqual(['$STAMP', '$STAMP']);
  });
});

test.for([
  ['10.20.30.40', '10.20.30.41', ['10.20.30.', { old: '40', now: '41' }]],
  ['v1.22.33', 'v1.22.34', ['v1.22.', { old: '33', now: '34' }]],
  ['2026-01-01-build-17', '2026-01-01-build-18', ['2026-01-01-build-', { old: '17', now: '18' }]],
])('%s holds no such time', ([old, now, pieces]) => {
  expect(differences(old, now)).toEqual(pieces);
});

test('a constant number after the seconds is still checked', () => {
  const [old, now] = ['2026.12.31.12.23.05', '2026.12.31.12.23.07'];
  expect(differences(`log-${old}.1.txt`, `log-${now}.1.txt`)).toEqual(['log-', { old, now }, '.1.txt']);
});

test('a number after a time may be its milliseconds, or a value of its own', () => {
  expect(endsOfKind('$STAMP', '2026_01_01_08_04_51_7.gz', 0)).toEqual([21, 19]);
});

test.for([
  ['dashes', FORMS.dashes],
  ['no separators', FORMS['no separators']],
  ['a plain date', (date) => iso(date).slice(0, 19).replace('T', '_').replaceAll(':', '-')],
])('a name with the present time in %s replays minutes later, and a wrong day is a miss', async ([, form]) => {
  const suite = project();
  const backsUp = (offset) => ({
    it: ({ sh }) => sh('echo done', { words: [`backup-${form(new Date(Date.now() + offset))}.gz`] }),
  });
  let runs = 0;
  await suite.update(() => backsUp(1000 * runs++), { strict: true });
  expect(suite.read().meta.format_version).toBe(5);
  expect((await suite.strict(backsUp(2 * 60_000))).errors).toEqual({});
  expect((await suite.strict(backsUp(-24 * 3_600_000))).errors.it).toContain('backup-');
});
