import { interceptSuite } from 'cli-replay/node-test';

interceptSuite(['md5sum']);
