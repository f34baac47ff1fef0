import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { findKubernetesValues } from '../../../src/replay/values/kubernetes-secrets.js';
import { runs } from '../../properties/arbitraries.js';

/** The text with each value that is found replaced by X, or by B if it is under `data`. */
const marked = (text) =>
  findKubernetesValues(text).reduceRight(
    (rest, { start, end, isBase64 }) => rest.slice(0, start) + (isBase64 ? 'B' : 'X') + rest.slice(end),
    text,
  );

test.for([
  ['comments and quotes', 'kind: "Secret" # a\ndata:\n  # b\n  a: B # c\n\n  "b": "B"\nstringData:\n  c: \'X\'\n'],
  ['CRLF', 'data:\r\n  a: B\r\nkind: Secret\r\n'],
  ['an anchor, a tag and an alias', 'kind: Secret\ndata:\n  a: &x B\n  b: !!binary B\n  c: *x\n'],
  ['a mapping in one line', 'kind: Secret\ndata: {a: B, "b": "B"}\n'],
  ['indented output', 'MANIFEST:\n    kind: Secret\n    data:\n      a: B\nNOTES:\n  data: here\n'],
  [
    'outputs that are joined',
    'apiVersion: v1\ndata:\n  a: one\nkind: ConfigMap\napiVersion: v1\ndata:\n  a: B\nkind: Secret\n',
  ],
  [
    'the same with the kind first',
    'kind: ConfigMap\ndata:\n  a: one\nkind: Secret\ndata:\n  a: B\nkind: Other\ndata:\n  b: two\n',
  ],
  [
    'the same with both',
    'apiVersion: v1\nkind: ConfigMap\ndata:\n  a: one\napiVersion: v1\nkind: Secret\ndata:\n  a: B\napiVersion: v1\ndata:\n  a: two\nkind: Other\n',
  ],
  ['a reference to a Secret', 'kind: ConfigMap\nref:\n  kind: Secret\ndata:\n  a: one\n'],
  ['another kind that starts alike', 'kind: SecretStore\ndata:\n  a: one\n'],
  ['no values', "kind: Secret\ndata:\n  a: ''\n  b:\n  c: {{ .Values.c }}\n  d: '*** (before)'\n"],
  ['a list from the API', '{"kind":"SecretList","items":[{"data":{"a":"B"}},{"data":{"kind":"B"}}]}'],
  ['a string that is cut off', '{"manifest": "kind: Secret\\ndata:\\n  a: \\"B\\"\\nnote: \\"cut'],
  ['our labels', 'kind: Secret\ndata: {a: {{base64:(secret.kubernetes#1)}}}\nstringData:\n  b: {{$TMP}}/a\n'],
  ['JSON that is cut off', '{"kind": "Secret", "data": {"a": "B", "b'],
])('%s', ([, expected]) => {
  expect(marked(expected.replace(/\b[BX]\b/g, 'c2VzYW1l'))).toBe(expected);
});

const value = fc
  .array(
    fc.constantFrom('a', 'B7', ' ', '\n', ': ', '#', '"', "'", '\\', '{', '}', '- ', 'é', ', ', 'word '.repeat(20)),
    {
      maxLength: 6,
    },
  )
  .map((pieces) => `v${pieces.join('')}v`);
const section = fc.dictionary(fc.constantFrom('a', 'tls.key', 'kind', 'data', '.x-y'), value, {
  noNullPrototype: true,
});
const resource = fc
  .tuple(fc.constantFrom('Secret', 'ConfigMap'), section, section, section)
  .chain(([kind, data, stringData, labels]) =>
    fc.shuffledSubarray(Object.entries({ apiVersion: 'v1', kind, metadata: { labels }, data, stringData }), {
      minLength: 5,
    }),
  )
  .map(Object.fromEntries);
const asList = (items) => ({ kind: 'List', items });
const documents = (text) => parseAllDocuments(text).map((each) => each.toJS());
const FORMS = {
  documents: [(all) => all.map((each) => stringify(each)).join('---\n'), documents],
  'a list': [(all) => stringify(asList(all)), (text) => parse(text).items],
  "a list as kubectl's": [(all) => stringify(asList(all), { indentSeq: false }), (text) => parse(text).items],
  JSON: [(all) => JSON.stringify(asList(all), null, 4), (text) => JSON.parse(text).items],
  'JSON in a string': [(all) => JSON.stringify({ a: JSON.stringify(all) }), (text) => JSON.parse(JSON.parse(text).a)],
  'YAML in a string': [(all) => JSON.stringify({ a: stringify(all) }), (text) => parse(JSON.parse(text).a)],
};

test.for(Object.entries(FORMS))(
  'in %s, a parser sees all values of Secrets replaced, and nothing else',
  ([, [write, read]]) => {
    const hidden = (values, mark) => Object.fromEntries(Object.keys(values).map((key) => [key, mark]));
    const property = fc.property(fc.array(resource, { minLength: 1, maxLength: 3 }), (all) => {
      const expected = all.map((each) =>
        each.kind === 'Secret'
          ? { ...each, data: hidden(each.data, 'B'), stringData: hidden(each.stringData, 'X') }
          : each,
      );
      expect(read(marked(write(all)))).toEqual(expected);
    });
    fc.assert(property, runs(100));
  },
);
