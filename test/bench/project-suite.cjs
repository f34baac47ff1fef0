// Notes the microseconds that a replayed call takes: the first, one in a later test, and a later one in the same test.
const { execFileSync } = require('node:child_process');
const { writeFileSync } = require('node:fs');

const times = [];
for (let count = 0; count < 11; count++) {
  it(`validates ${count}`, () => {
    times.push(
      ['first', 'second'].map((word) => {
        const start = performance.now();
        execFileSync('echo', [word], { cwd: 'infra' });
        return (performance.now() - start) * 1000;
      }),
    );
  });
}

after(() => {
  const median = (at) =>
    times
      .slice(1)
      .map((pair) => pair[at])
      .sort((left, right) => left - right)[5];
  writeFileSync('times.json', JSON.stringify([times[0][0], median(0), median(1)]));
});
