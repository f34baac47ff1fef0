// The real program that these tests compare with. Its first argument says what to do.
const fs = require('node:fs');
const path = require('node:path');

const [action, ...rest] = process.argv.slice(2);
if (process.env.TOOL_LOG) fs.appendFileSync(process.env.TOOL_LOG, 'ran\n');
const actions = {
  args: () => console.log(JSON.stringify(rest)),
  fail() {
    console.error('no');
    process.exitCode = 3;
  },
  upper: () => process.stdin.on('data', (chunk) => process.stdout.write(String(chunk).toUpperCase())),
  large: () => process.stdout.write(Buffer.alloc(300_000, '\0\xff\r\n', 'latin1')),
  serve() {
    process.on('SIGTERM', () => {});
    console.log('ready');
    setTimeout(() => {}, 20_000);
  },
  make() {
    fs.mkdirSync(path.dirname(rest[0]), { recursive: true });
    fs.writeFileSync(rest[0], process.cwd());
    console.log(`${rest[0]}\n${JSON.stringify({ file: rest[0] })}`);
  },
  die: () => process.kill(process.pid, 'SIGHUP'),
  odd() {
    for (const name of ['a:b', 'aux.c', 'Case', 'case', 'plain']) fs.writeFileSync(name, name);
  },
};
actions[action]();
