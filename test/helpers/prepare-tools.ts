import { prepareTools } from '../../scripts/sandbox/tools.js';

export async function setup() {
  await prepareTools();
}
