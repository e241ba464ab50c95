import { useServers } from '../helpers/project.js';
import { PAIRINGS, testRandomSchemas } from '../helpers/schema-suite.js';

const servers = useServers();

for (const [index, pairing] of Object.keys(PAIRINGS).slice(0, 3).entries())
  testRandomSchemas(servers, pairing, index * 8, 8);
