import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Needles } from '../../../src/replay/values/needles.js';
import { runs } from '../../properties/arbitraries.js';

const text = (maxLength) =>
  fc.string({ unit: fc.constantFrom('a', 'b', '\xff'), minLength: 1, maxLength, size: 'max' });

test('few needles or many, it finds what a search for each would', () => {
  fc.assert(
    fc.property(fc.array(text(7), { maxLength: 60, size: 'max' }), text(80), fc.nat(5), (words, hay, from) => {
      const needles = words.reduce((all, word) => all.add(word, word), new Needles());
      const expected = words.flatMap((word) =>
        [...hay].flatMap((_, at) =>
          at >= from && hay.startsWith(word, at) ? `${at} ${at + word.length} ${word}` : [],
        ),
      );
      const found = needles.findIn(hay, from).map(({ start, end, meaning }) => `${start} ${end} ${meaning}`);
      expect(new Set(found)).toEqual(new Set(expected));
    }),
    runs(300),
  );
});
