import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isNumbered, parseLabel } from '../../../src/replay/values/label.js';
import { numberedLabelsIn } from '../../../src/replay/values/template.js';
import { withTool } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

test.for([
  ['TOKEN', false, { type: 'given', name: 'TOKEN' }],
  ['$TMP', false, { type: 'folder', kind: '$TMP', hint: undefined }],
  ['$TMP.real', false, { type: 'folder', kind: '$TMP', hint: 'real' }],
  ['$ID#0', true, { type: 'generated', number: 0, owner: undefined }],
  [
    '$FOLDER.a.b#2@git',
    true,
    { name: '$FOLDER.a.b', kind: '$FOLDER', hint: 'a.b', own: '$FOLDER.a.b#2', owner: 'git' },
  ],
  ['SESSION#12', true, { type: 'pattern', name: 'SESSION', number: 12 }],
  ['env.GH_TOKEN#1', true, { type: 'credential', kind: 'env.GH_TOKEN' }],
  ['secret.github', false, { type: 'credential' }],
  ['base64:c#1@host:(TOKEN)', false, { type: 'encoded' }],
  ['base64:ada:(env.A#1@git)', true, { type: 'encoded' }],
])('%s', ([label, hasNumber, parts]) => {
  expect(parseLabel(label)).toMatchObject(parts);
  expect(isNumbered(label)).toBe(hasNumber);
});

test('text around labels is not taken for one', () => {
  expect(numberedLabelsIn('{{$TMP}}/c#/{{!}}A#1}}/{{$ID#2}}')).toEqual(['$ID#2']);
});

test.for(['c', 'c#', 'c#1'])('the folder %s is not taken for a generated one', async (name) => {
  const project = scratch({ 'package.json': {}, [`${name}/.keep`]: '', 'other/.keep': '' });
  const pwd = (mode, folder) =>
    withTool(join(project, 'recordings'), { mode }, () =>
      execFileSync('tool', ['sh:pwd'], { cwd: join(project, folder), encoding: 'utf8' }),
    );
  await pwd('record', name);
  expect(await pwd('replay', 'other')).toBe(`${join(project, name)}\n`);
});
