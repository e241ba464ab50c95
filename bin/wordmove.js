#!/usr/bin/env node
require('./bundle.cjs').main(process.argv.slice(2));
