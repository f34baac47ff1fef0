jest.mock('fs');
jest.mock('node:fs');
const { execSync } = require('node:child_process');
const { intercept } = require('cli-replay');

test('replay does not use the mocked fs', () => {
  const md5sum = intercept('md5sum', 'fixtures/md5sum');
  expect(require('node:fs').existsSync('fixtures')).toBeUndefined();
  expect(execSync('md5sum --binary big-file.bin | cut -c1-4').toString()).toBe('f4c0\n');
  md5sum.restore();
});
