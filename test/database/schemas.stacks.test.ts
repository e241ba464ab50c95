import { useServers } from '../helpers/project.js';
import { PAIRINGS, testRandomSchemas } from '../helpers/schema-suite.js';

const servers = useServers({ mysql: '5.7' });

const PER_DATABASE = 50;
const seeds = Number(process.env.SEEDS ?? 300);
const pairings = Object.keys(PAIRINGS);

for (const index of [3, 4]) testRandomSchemas(servers, pairings[index], index * 8, 8);

for (let batch = 0; batch * PER_DATABASE < seeds; batch++)
  testRandomSchemas(servers, pairings[batch % pairings.length], 100 + batch * PER_DATABASE, PER_DATABASE);
