export { prepareTools as setup } from '../../scripts/sandbox/tools.js';
