import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';
import { md5sumFixture, scratch } from '../support/scratch.js';

/** A project of its own for one test, with the packed package and the sample fixture. */
export function newProject(template) {
  const project = scratch({ 'package.json': { private: true } });
  symlinkSync(inject('modules'), join(project, 'node_modules'));
  cpSync(md5sumFixture, join(project, 'fixtures/md5sum'), { recursive: true });
  if (template) cpSync(template, project, { recursive: true });
  return project;
}
