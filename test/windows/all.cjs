// One process for all, since Node starts slowly under Wine.
require('./lines.cjs');
require('./processes.cjs');
require('./update.cjs');
